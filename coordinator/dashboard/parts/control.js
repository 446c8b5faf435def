// One person's control of a robot, which lasts for as long as their page is open.

import { call, hasCode } from "../lib/api.js";
import { repeat } from "../lib/time.js";
import { askIfSure } from "../shell/dialog.js";
import { attempt, tell } from "../shell/notices.js";

/** The coordinator lets control lapse after 30 s. */
const RENEW_MS = 8000;

export class Control {
  /** @param {import("../shell/main.js").Visit} visit */
  constructor({ fleet, subject, closed }) {
    this.fleet = fleet;
    this.robot = subject;
    this.isHeld = false;
    repeat(RENEW_MS, closed, async () => this.isHeld && this.claim(false).catch((error) => this.lose(error)));
    closed.addEventListener("abort", () => this.isHeld && this.release().catch(() => {}));
  }

  /**
   * Offers an administrator to take over from whoever has the robot.
   * @returns {Promise<unknown>}
   */
  take() {
    return attempt(
      this.claim(false).catch((error) => {
        if (!this.fleet.isAdministrator || !hasCode(error, "failed_precondition")) throw error;
        askIfSure(`Take over ${this.robot}?`, error.message, "Take over", () => this.claim(true));
      }),
    );
  }

  /** @returns {Promise<unknown>} */
  release() {
    this.isHeld = false;
    return call("Robots/ReleaseControl", { robot: this.robot }, { keepalive: true });
  }

  /**
   * @private
   * @param {boolean} take_over
   * @returns {Promise<void>}
   */
  async claim(take_over) {
    await call("Robots/TakeControl", { robot: this.robot, take_over });
    this.isHeld = true;
  }

  /**
   * @private
   * @param {Error} error
   * @returns {void}
   */
  lose(error) {
    if (hasCode(error, "unavailable")) return;
    this.isHeld = false;
    tell(error.message, "bad");
  }
}
