// The button that renames something of the site.

import { call } from "../lib/api.js";
import { ask } from "../shell/dialog.js";
import { input } from "./forms.js";
import { button } from "./layout.js";

/**
 * @param {string} name
 * @param {string} rpc
 * @param {(name: string) => unknown} [onRenamed]
 * @returns {import("../lib/dom.js").Sketch}
 */
export function renaming(name, rpc, onRenamed = () => {}) {
  const rename = () =>
    ask({
      title: `Rename ${name}`,
      body: () => input("New name", "new_name", { value: name }, "All that names it follows."),
      action: "Rename",
      submit: ({ new_name }) => call(rpc, { name, new_name }).then(() => onRenamed(new_name)),
    });
  return button("Rename", rename, "quiet");
}
