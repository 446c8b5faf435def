// Asking for a delivery, its codes, and handing it over.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { count, presentStep } from "../lib/words.js";
import { ask } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";
import { checkbox, input, suggesting } from "./forms.js";
import { button } from "./layout.js";

/**
 * @typedef {import("../lib/protocol.js").Mission} Mission
 * @typedef {import("../lib/protocol.js").DeliveryCode} DeliveryCode
 */

export const MINUTES = { type: "number", min: 0.05, step: "any", required: false };

const recipients = new Fetched(
  async () => (await call("Missions/ListRecipients")).names.map((name) => ({ name })),
  () => Math.floor(Date.now() / 60000),
);

/** @returns {import("../lib/dom.js").Sketch} */
export const recipientFields = () =>
  h(
    "div.columns",
    {},
    suggesting("Recipient", "recipient", recipients.value || [], { required: false, placeholder: "Anyone" }),
    input("Minutes to wait", "waiting", MINUTES, "Then it goes back."),
  );

/**
 * @param {import("./forms.js").Answers} answers
 * @returns {import("../lib/protocol.js").Step}
 */
export const deliveryStep = ({ from, to, recipient, waiting }) => ({
  deliver: { from, to, recipient: recipient.trim() || undefined, return_after_s: 60 * Number(waiting) || undefined },
});

/**
 * @param {DeliveryCode} code
 * @returns {import("../lib/dom.js").Sketch}
 */
export const codeView = ({ recipient, code }) =>
  h("p.code", { key: recipient }, h("small", {}, `The code for ${recipient}`), h("strong", {}, code));

/**
 * @param {DeliveryCode[]} codes
 * @returns {void}
 */
export function showCodes(codes) {
  const advice = codes.length
    ? "Pass it on to the recipient, who gives it at the robot. Someone with an account can sign in instead."
    : "Only the sender, the recipient and administrators can see a code, and only until it has been used.";
  ask({ title: "One-time code", body: () => [codes.map(codeView), h("p", {}, advice)] });
}

/**
 * Confirms a mission's step, and first asks for the code if that is for someone else.
 * @param {Mission} mission
 * @param {{name: string, mayOperate: boolean}} user
 * @param {string} [label]
 * @returns {import("../lib/dom.js").Piece}
 */
export function confirmStepButton(mission, { name, mayOperate }, label = "Confirm") {
  const { id, steps_done: step, taker, tries_left = 0 } = mission;
  const { confirm } = presentStep(mission);
  if (!confirm) return undefined;
  if (!taker || taker === name || (mayOperate && confirm.handling === "HANDLING_RETURN")) {
    return button(label, () => attempt(call("Missions/ConfirmMission", { id, step })), "primary");
  }
  const CODE = { inputmode: "numeric", maxlength: 6, required: false };
  const handOver = () =>
    ask({
      title: `Hand it over to ${taker}`,
      body: () => [
        input("Code", "code", CODE, `${count(tries_left, "more code")} may be tried.`),
        checkbox("Hand it over without the code. That is recorded under my name.", "overrule"),
      ],
      action: "Hand over",
      submit: ({ code, overrule }) =>
        call("Missions/ConfirmMission", { id, step, ...(overrule ? { overrule: true } : code && { code }) }),
    });
  return button("Enter the code", handOver, "primary");
}
