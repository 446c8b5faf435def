// The card with which anyone changes their password, and signs out.

import { call, session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { word } from "../lib/words.js";
import { ask } from "../shell/dialog.js";
import { attempt, tell } from "../shell/notices.js";
import { input } from "./forms.js";
import { button, card } from "./layout.js";

export const NEW_PASSWORD = { type: "password", minlength: 10, autocomplete: "new-password" };

/**
 * @param {import("../lib/protocol.js").Caller} caller
 * @returns {import("../lib/dom.js").Sketch}
 */
export function ownAccount({ name, role, account }) {
  const changePassword = () =>
    ask({
      title: "Change your password",
      body: () => [
        input("Present password", "password", { type: "password", autocomplete: "current-password" }),
        input("New password", "new_password", NEW_PASSWORD, "At least 10 characters."),
      ],
      action: "Change",
      submit: (answers) => call("Access/ChangePassword", answers).then(() => tell("Your password is changed")),
    });
  const signOut = () => attempt(session("DELETE").then(() => location.reload()));
  return card(
    "You",
    [account && button("Change password", changePassword), button("Sign out", signOut)],
    h("p", {}, account ? "Signed in as " : "Signed in with the token ", h("strong", {}, name), `, ${word(role)}.`),
  );
}
