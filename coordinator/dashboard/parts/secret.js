// Making a token, and the one chance to see a secret.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { word } from "../lib/words.js";
import { ask } from "../shell/dialog.js";
import { input } from "./forms.js";

/**
 * @param {string} title
 * @param {"Token" | "Secret" | "Link"} label
 * @param {string} value
 * @returns {void}
 */
export function showSecret(title, label, value) {
  const isLink = label === "Link";
  const onfocus = (/** @type {{target: HTMLInputElement}} */ event) => event.target.select();
  ask({
    title,
    body: () => [
      h("p", {}, isLink ? "Open this link once on the tablet or phone." : "Copy it now.", " It is not shown again."),
      input(label, "secret", { value, readonly: true, onfocus }),
      isLink && h("a", { href: value, target: "_blank" }, "Open it here"),
    ],
  });
}

/**
 * @param {{name?: string, role: string, robot?: string, replace?: boolean}} request
 * @returns {Promise<void>}
 */
export async function createToken(request) {
  const { token, secret } = await call("Access/CreateToken", request);
  const link = `${location.origin}/visitor#token=${encodeURIComponent(secret)}`;
  if (word(token.role) === "visitor") showSecret(`The visitor screen of ${request.robot}`, "Link", link);
  else showSecret(`The token ${token.name}`, "Token", secret);
}
