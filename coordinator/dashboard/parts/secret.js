// Making a token, and the one chance to see it.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { word } from "../lib/words.js";
import { ask } from "../shell/dialog.js";
import { input } from "./forms.js";

/**
 * @param {{name?: string, role: string, robot?: string, replace?: boolean}} request
 * @returns {Promise<void>}
 */
export async function createToken(request) {
  const { token, secret } = await call("Access/CreateToken", request);
  const link = word(token.role) === "visitor" && `${location.origin}/visitor#token=${encodeURIComponent(secret)}`;
  const onfocus = (/** @type {{target: HTMLInputElement}} */ event) => event.target.select();
  ask({
    title: link ? `The visitor screen of ${request.robot}` : `The token ${token.name}`,
    body: () => [
      h("p", {}, link ? "Open this link once on the tablet or phone." : "Copy it now.", " It is not shown again."),
      input(link ? "Link" : "Token", "secret", { value: link || secret, readonly: true, onfocus }),
      link && h("a", { href: link, target: "_blank" }, "Open it here"),
    ],
  });
}
