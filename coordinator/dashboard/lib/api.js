// The coordinator's HTTP API.

/** @typedef {{token?: string, signal?: AbortSignal, keepalive?: boolean}} Options */

/** A call that was refused, or never arrived. Its message is fit to be shown. */
export class Failure extends Error {
  /** @param {{code: string, message: string, help?: string}} error */
  constructor({ code, message, help }) {
    // Advice about commands and flags is of no use in a browser.
    const advice = help && !/--|`/.test(help) ? [help] : [];
    super([message, ...advice].map((part) => `${part[0].toUpperCase()}${part.slice(1)}.`).join(" "));
    this.code = code;
  }
}

/**
 * @param {unknown} error
 * @param {string} code
 * @returns {boolean}
 */
export const hasCode = (error, code) => error instanceof Failure && error.code === code;

/**
 * @param {unknown} error
 * @returns {string}
 */
export const explain = (error) => (error instanceof Error ? error.message : String(error));

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @param {Options} [options]
 * @returns {Promise<Response>}
 */
async function send(method, path, body, options = {}) {
  const { token, ...rest } = options;
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const away = { code: "unavailable", message: "the coordinator cannot be reached" };
  const response = await fetch(`/api/v1/${path}`, { method, headers, body: JSON.stringify(body), ...rest })
    .catch(() => Promise.reject(new Failure(away)));
  if (response.ok) return response;
  // A proxy's page of its own is no JSON.
  throw new Failure(await response.json().then(({ error }) => error || away, () => away));
}

/**
 * @template {string} Name
 * @param {Name} name "Service/Method"
 * @param {object} [request]
 * @param {Options} [options]
 * @returns {Promise<import("./protocol.js").Answer<Name>>}
 */
export async function call(name, request = {}, options = {}) {
  return (await send("POST", name, request, options)).json();
}

/**
 * Hands over each message of a stream, until that ends.
 * @template {string} Name
 * @param {Name} name
 * @param {object} request
 * @param {(message: import("./protocol.js").Answer<Name>) => void} take
 * @param {Options} [options]
 * @returns {Promise<void>}
 */
export async function stream(name, request, take, options = {}) {
  const body = /** @type {ReadableStream<Uint8Array>} */ ((await send("POST", name, request, options)).body);
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const lines = (rest + piece.value).split("\n");
    rest = lines.pop() || "";
    for (const { result, error } of lines.map((line) => JSON.parse(line))) {
      if (error) throw new Failure(error);
      take(result);
    }
  }
}

/**
 * All the messages of a stream that ends.
 * @template {string} Name
 * @param {Name} name
 * @returns {Promise<import("./protocol.js").Answer<Name>[]>}
 */
export async function collect(name) {
  /** @type {import("./protocol.js").Answer<Name>[]} */
  const messages = [];
  await stream(name, {}, (message) => messages.push(message));
  return messages;
}

/**
 * Reads, opens or closes the browser's session.
 * @param {"GET" | "POST" | "DELETE"} method
 * @param {object} [credential]
 * @returns {Promise<import("./protocol.js").Caller | null>} Who is signed in afterwards.
 */
export async function session(method, credential) {
  return (await (await send(method, "session", credential)).json()).caller;
}

/**
 * Takes the token of a link such as /#token=… out of the address bar and the history.
 * @returns {string | null}
 */
export function takeLinkToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) history.replaceState(null, "", location.pathname + location.search);
  return token;
}

/**
 * @param {string} base64 A PNG or JPEG file
 * @returns {string}
 */
export const pictureUrl = (base64) => `data:image/${base64.startsWith("/9") ? "jpeg" : "png"};base64,${base64}`;
