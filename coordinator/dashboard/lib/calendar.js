// Moments, on the site's clock. A browser may be anywhere.

/** @type {string | undefined} */
let timeZone;
/** @type {Map<string, Intl.DateTimeFormat>} */
const formats = new Map();

/** @type {Intl.DateTimeFormatOptions} */
const MINUTE = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };

/**
 * A zone that the browser does not know gives way to UTC. Either is named beside every time.
 * @param {string | undefined} name
 * @returns {void}
 */
export function useZone(name = "UTC") {
  try {
    timeZone = new Intl.DateTimeFormat([], { timeZone: name }).resolvedOptions().timeZone;
  } catch {
    timeZone = "UTC";
  }
  formats.clear();
}

/**
 * @param {Intl.DateTimeFormatOptions} options
 * @param {string} [locale]
 * @returns {Intl.DateTimeFormat}
 */
function formatOf(options, locale) {
  const key = JSON.stringify([options, locale]);
  const format = formats.get(key) || new Intl.DateTimeFormat(locale, { ...options, timeZone });
  formats.set(key, format);
  return format;
}

/**
 * @param {number} ms Since 1970
 * @param {Intl.DateTimeFormatOptions} options
 * @returns {string}
 */
export const formatted = (ms, options) => formatOf(options).format(ms);

/**
 * @param {number} ms
 * @returns {string}
 */
export const moment = (ms) => formatted(ms, { month: "short", day: "numeric", ...MINUTE, timeZoneName: "short" });

/**
 * @param {number} ms
 * @returns {string}
 */
export const timeOfDay = (ms) => formatted(ms, { ...MINUTE, second: "2-digit", timeZoneName: "short" });

/** @returns {string} */
export const zoneHint = () => `In the site's time zone, ${timeZone}.`;

/**
 * What the site's clock shows, as a datetime-local field has it: 2027-01-04T08:00:00.
 * @param {number} ms
 * @returns {string}
 */
export const onClock = (ms) => formatOf({ dateStyle: "short", timeStyle: "medium" }, "sv").format(ms).replace(" ", "T");

/**
 * When the site's clock shows the value of a date or datetime-local field.
 * @param {string} value
 * @returns {number}
 */
export function fromClock(value) {
  const wanted = Date.parse(value.includes("T") ? `${value}Z` : value);
  // The offset at the first guess may be that of the other side of a change of clocks.
  const improve = (/** @type {number} */ guess) => guess + wanted - Date.parse(`${onClock(guess)}Z`);
  return improve(improve(wanted));
}

/**
 * The start of a day some days after another's, which is given as 2027-01-04.
 * @param {string} date
 * @param {number} days
 * @returns {number}
 */
export const dayAfter = (date, days) => fromClock(new Date(Date.parse(date) + days * 864e5).toISOString().slice(0, 10));

/**
 * The next moment at which the site's clock shows a time of day, such as 06:30.
 * @param {string} time
 * @returns {number}
 */
export function nextTime(time) {
  const today = onClock(Date.now()).slice(0, 10);
  const on = (/** @type {number} */ days) => fromClock(`${onClock(dayAfter(today, days)).slice(0, 10)}T${time}`);
  return on(0) > Date.now() ? on(0) : on(1);
}
