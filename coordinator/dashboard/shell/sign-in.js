// The page for whoever is not signed in.

import { explain, session } from "../lib/api.js";
import { h, show } from "../lib/dom.js";
import { input, submitting } from "../parts/forms.js";

/**
 * Asks until somebody has signed in.
 * @param {string} problem Why the last try failed, if one did
 * @returns {Promise<import("../lib/protocol.js").Caller | null>}
 */
export function signIn(problem) {
  let hasToken = false;
  return new Promise((resolve) => {
    const onsubmit = submitting((answers) =>
      session("POST", answers).then(resolve, (error) => (problem = explain(error)))
    );
    show(() =>
      h(
        "main.welcome",
        {},
        h(
          "form.card.stack",
          { onsubmit, key: String(hasToken) },
          h("div.brand", {}, h("img", { src: "/icon.svg", alt: "" }), "Cicerone"),
          h("h1", {}, "Sign in"),
          hasToken
            ? input("Token", "token", { type: "password" }, "A new site's first one is in the file admin.token.")
            : [
              input("Name", "name", { autocomplete: "username", autocapitalize: "none" }),
              input("Password", "password", { type: "password", autocomplete: "current-password" }),
            ],
          problem && h("p.problem", { role: "alert" }, problem),
          h("button.primary", {}, "Sign in"),
          h(
            "button.quiet",
            { type: "button", onclick: () => ([hasToken, problem] = [!hasToken, ""]) },
            hasToken ? "Use a password instead" : "Use a token instead",
          ),
        ),
      )
    );
  });
}
