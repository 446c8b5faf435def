// A floor's junctions: showing them, and declaring new ones.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { capital, describeStretch } from "../lib/words.js";
import { Picker } from "../map/picker.js";
import { ask } from "../shell/dialog.js";
import { deleting } from "./deleting.js";
import { input, METRES, select } from "./forms.js";
import { button, card, empty, table } from "./layout.js";

/**
 * @typedef {import("../shell/fleet.js").Floor} Floor
 * @typedef {import("../map/chart.js").Spot} Spot
 */

/**
 * @param {Floor} floor
 * @param {Spot[]} near The spots that were clicked, nearest first
 * @returns {void}
 */
function newJunction(floor, near) {
  const spots = [near[0], near.slice(1).find(({ route }) => route.name !== near[0].route.pair)];
  const names = floor.routes.map(({ name }) => name);
  ask({
    title: "Join two routes",
    body: () => [
      h("p", {}, "Name a spot on each, in metres from its start. The two must be within 0.3 m of each other."),
      ["first", "second"].map((which, index) =>
        h(
          "div.columns",
          {},
          select(`${capital(which)} route`, `${which}_route`, names, spots[index]?.route.name),
          input("Metres along it", `${which}_m`, { ...METRES, value: spots[index]?.along_m }),
        )
      ),
    ],
    action: "Join",
    submit: (answers) => call("Site/AddJunction", answers),
  });
}

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @returns {(floor: Floor) => import("../lib/dom.js").Sketch}
 */
export function junctionsCard(fleet) {
  const known = new Fetched(async () => (await call("Site/ListJunctions")).junctions, () => fleet.versions.site);
  const picker = new Picker();
  return (floor) => {
    const ids = new Map(floor.routes.map(({ name, route_id }) => [name, route_id]));
    const junctions = (known.value || []).filter(({ first }) => ids.has(first.route));
    const marks = () =>
      junctions.map(({ first, second }) => {
        const d = floor.chart.path(ids.get(first.route) || "", first.from_m, first.to_m);
        return h("path.junction", { d }, h("title", {}, `${describeStretch(first)}\n${describeStretch(second)}`));
      });
    const loss = "Traffic will no longer know that the routes run together there.";
    const rows = junctions.map(({ id, first, second, declared }) => ({
      key: id,
      cells: [
        describeStretch(first),
        describeStretch(second),
        declared ? "An administrator" : "Sight",
        fleet.isAdministrator && h("div.row.end", {}, deleting("the junction", loss, "Site/DeleteJunction", { id })),
      ],
    }));
    const mayJoin = fleet.isAdministrator && floor.routes.length > 1;
    return card(
      "Junctions",
      mayJoin && button("Join two routes", () => newJunction(floor, [])),
      mayJoin && h("p.muted", {}, "Click where two routes meet, to join them there."),
      picker.view(floor, { marks, onRoutes: mayJoin ? (spots) => newJunction(floor, spots) : undefined }),
      rows.length
        ? table(["One route", "The other", "Found by", ""], rows)
        : empty("No junctions", "They are found where a new route looks the same as an earlier one."),
    );
  };
}
