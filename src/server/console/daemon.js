// Calls to the daemon. The token is kept only in this tab, and is removed from the address bar.

/** The daemon sends 20 readings a second, so this much silence means that the connection is lost. */
const SILENCE_MS = 3000;
const RETRY_MS = 1000;

/** The browser has this long to save a download before the download's data is released. */
const DOWNLOAD_LIFETIME_MS = 60_000;

export const UNAUTHORIZED = 401;
export const NOT_FOUND = 404;
export const CONFLICT = 409;

/** The daemon has responded with an error. */
export class ApiError extends Error {
  /** @param {number} status @param {Failure} failure */
  constructor(status, failure) {
    super(errorText(failure));
    this.status = status;
  }
}

/** An error of aurig as one line of text. @param {Failure} failure @returns {string} */
export function errorText({ message, help, place }) {
  const where = place ? `${place.file}, line ${place.line}: ` : "";
  return `${where}${message}${help ? ` — ${help}` : ""}`;
}

/** @param {string} token */
export function useToken(token) {
  sessionStorage.setItem("token", token.trim());
}

export function takeTokenFromLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) {
    useToken(token);
    history.replaceState(null, "", location.pathname);
  }
}

/**
 * Sends a request with the token, and throws unless it succeeds.
 * @param {string} path The part of the path after `api/`.
 * @param {RequestInit} options @returns {Promise<Response>}
 */
export async function call(path, options) {
  // A header holds only ASCII, and so does every token that the daemon takes.
  const token = (sessionStorage.getItem("token") ?? "").replace(/[^!-~]/g, "?");
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
  const response = await fetch(`api/${path}`, { ...options, headers }).catch(() => {
    throw new Error("The daemon does not answer.");
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({ error: { message: `HTTP ${response.status}` } }));
  throw new ApiError(response.status, body.error);
}

/** @template T @param {string} path @param {Record<string, string>} [query] @returns {Promise<T>} */
export async function get(path, query) {
  return (await call(query ? `${path}?${new URLSearchParams(query)}` : path, {})).json();
}

/** @template T @param {string} path @param {object} [body] @returns {Promise<T>} */
export async function post(path, body = {}) {
  return (await call(path, { method: "POST", body: JSON.stringify(body) })).json();
}

/** Fetches a file and saves it. A plain link could not send the token. @param {string} path */
export async function download(path) {
  const response = await call(`files/${encodeURIComponent(path)}`, {});
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = path.replaceAll("/", "-");
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_LIFETIME_MS);
}

/** @typedef {"connecting" | "live" | "lost" | "refused"} ConnectionState */

/**
 * Follows the live stream, and reconnects whenever it is lost. A hidden tab closes the stream, because
 * a browser has only six connections to a host and the Stop button needs one of them.
 * @param {(name: string, data: string) => void} onMessage
 * @param {(state: ConnectionState) => void} onState
 */
export async function followStream(onMessage, onState) {
  for (;;) {
    try {
      if (!document.hidden) await readStream(onMessage, onState);
      onState(document.hidden ? "connecting" : "lost");
    } catch (error) {
      onState(error instanceof ApiError && error.status === UNAUTHORIZED ? "refused" : "lost");
    }
    await new Promise((resolve) => setTimeout(resolve, document.hidden ? RETRY_MS / 4 : RETRY_MS));
  }
}

/**
 * Reads server-sent events until the stream ends or falls silent, or the tab is hidden.
 * @param {(name: string, data: string) => void} onMessage
 * @param {(state: ConnectionState) => void} onState
 */
async function readStream(onMessage, onState) {
  const connection = new AbortController();
  let watchdog = setTimeout(() => connection.abort(), SILENCE_MS);
  try {
    const response = await call("stream", { signal: connection.signal });
    const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    let incompleteMessage = "";
    while (reader && !document.hidden) {
      const { value, done } = await reader.read();
      if (done) return;
      clearTimeout(watchdog);
      watchdog = setTimeout(() => connection.abort(), SILENCE_MS);
      onState("live");

      const messages = (incompleteMessage + value).split("\n\n");
      incompleteMessage = messages.pop() ?? "";
      for (const message of messages) {
        const [, name = "", data = ""] = /^event: (\w+)\ndata: (.*)$/s.exec(message) ?? [];
        onMessage(name, data);
      }
    }
  } finally {
    clearTimeout(watchdog);
    connection.abort();
  }
}
