// The user's own account; and for administrators, all accounts, the tokens and who did what.

import { call } from "../lib/api.js";
import { moment } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { capital, word } from "../lib/words.js";
import { Filters } from "../parts/filters.js";
import { constants, input, select } from "../parts/forms.js";
import { button, card, empty, heading, table } from "../parts/layout.js";
import { NEW_PASSWORD, ownAccount } from "../parts/own-account.js";
import { Paging } from "../parts/paging.js";
import { createToken } from "../parts/secret.js";
import { ask, askIfSure } from "../shell/dialog.js";

/**
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 * @typedef {(work: Promise<unknown>) => Promise<unknown>} Refreshing Reads the lists again after some work.
 */

const PEOPLE = ["requester", "viewer", "operator", "administrator"];
const OF_ROBOTS = ["robot", "visitor"];
const RIGHTS =
  "Requesters ask for deliveries, and see only their own. " +
  "Viewers watch. Operators also run missions, and drive and stop robots. Administrators also teach and manage.";

/**
 * @param {import("../lib/protocol.js").Account[]} known
 * @param {Refreshing} refreshing
 * @returns {Sketch}
 */
function accounts(known, refreshing) {
  const add = () =>
    ask({
      title: "New account",
      body: () => [
        input("Name", "name"),
        select("Role", "role", constants("ROLE", PEOPLE), "ROLE_OPERATOR"),
        h("small", {}, RIGHTS),
        input("Password", "password", NEW_PASSWORD, "At least 10 characters."),
      ],
      action: "Add",
      submit: (answers) => refreshing(call("Access/AddAccount", answers)),
    });
  const rows = known.map(({ name, role }) => {
    const change = () =>
      ask({
        title: `Change ${name}`,
        body: () => [
          select("Role", "role", constants("ROLE", PEOPLE), role),
          input(
            "New password",
            "password",
            { ...NEW_PASSWORD, required: false },
            "Leave it empty to keep the present one.",
          ),
        ],
        action: "Save",
        submit: ({ role, password }) =>
          refreshing(call("Access/ChangeAccount", { name, role, password: password || undefined })),
      });
    const remove = () =>
      askIfSure(
        `Remove ${name}?`,
        "They are signed out at once.",
        "Remove",
        () => refreshing(call("Access/DeleteAccount", { name })),
      );
    return {
      key: name,
      cells: [
        name,
        capital(word(role)),
        h("div.row.end", {}, button("Change", change), button("Remove", remove, "quiet")),
      ],
    };
  });
  return card(
    "Accounts",
    button("New account", add, "primary"),
    rows.length
      ? table(["Name", "Role", ""], rows)
      : empty("No accounts yet", "Give each person one, so that the record shows who did what."),
  );
}

/**
 * @param {import("../lib/protocol.js").Token[]} known
 * @param {Refreshing} refreshing
 * @returns {Sketch}
 */
function tokens(known, refreshing) {
  let kind = "ROLE_VIEWER";
  const add = () =>
    ask({
      title: "New token",
      body: () => [
        select("Role", "role", constants("ROLE", [...PEOPLE, ...OF_ROBOTS, "device"]), kind, (it) => (kind = it)),
        OF_ROBOTS.includes(word(kind)) ? input("Robot", "robot") : input("Name", "name", {}, "What will use it."),
      ],
      action: "Create",
      submit: ({ name, role, robot }) => refreshing(createToken({ name, role, robot })),
    });
  return card(
    "Tokens",
    button("New token", add),
    table(
      ["Name", "Role", "Created", ""],
      known.map(({ name, role, created_ms }) => {
        const revoke = () =>
          askIfSure(
            `Revoke ${name}?`,
            "Whatever uses it is cut off at once.",
            "Revoke",
            () => refreshing(call("Access/RevokeToken", { name })),
          );
        return {
          key: name,
          cells: [
            name,
            capital(word(role)),
            moment(created_ms),
            h("div.row.end", {}, button("Revoke", revoke, "quiet")),
          ],
        };
      }),
    ),
  );
}

/**
 * @param {import("../lib/protocol.js").Deed[]} deeds
 * @returns {Sketch}
 */
function record(deeds) {
  return table(
    ["What", "When"],
    deeds.map(({ id, at_ms, sentence, detail }) => ({
      key: id,
      cells: [h("details", {}, h("summary", {}, sentence), h("code", {}, detail)), moment(at_ms)],
    })),
  );
}

/** @type {import("../shell/main.js").Page} */
export function accessPage({ fleet }) {
  let version = 0;
  const filters = new Filters();
  const lists = new Fetched(() => Promise.all([call("Access/ListAccounts"), call("Access/ListTokens")]), () => version);
  /** @type {Paging<import("../lib/protocol.js").Deed>} */
  const deeds = new Paging(
    async (page) => (await call("Access/ListDeeds", { ...page, ...filters.request })).deeds,
    () => version,
    () => filters.query,
  );
  /** @type {Refreshing} */
  const refreshing = (work) => work.finally(() => version++);
  return () => {
    const known = fleet.isAdministrator && lists.value;
    return [
      heading("Access"),
      ownAccount(fleet.caller),
      known && [
        accounts(known[0].accounts, refreshing),
        tokens(known[1].tokens, refreshing),
        card(
          "Who did what",
          undefined,
          filters.view(filters.input("Search", "text"), filters.input("Person", "by")),
          deeds.view(record, empty("Nothing yet", "Every change and every order is recorded here.")),
        ),
      ],
    ];
  };
}
