// Calls to the daemon. The token lives in this tab alone, and never stays in the address bar.

/** It sends 20 readings a second, so this much silence means that the link is down. */
const SILENCE_MS = 3000;
const RETRY_MS = 1000;

/** The daemon has answered, and said no. */
export class Refusal extends Error {
  /** @param {number} status @param {Failure} failure */
  constructor(status, failure) {
    super(explain(failure));
    this.status = status;
  }
}

/** @param {Failure} failure @returns {string} */
export function explain({ message, help, place }) {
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

/** @param {string} path @param {RequestInit} options @returns {Promise<Response>} */
export async function call(path, options) {
  // A header holds only ASCII, and so does every token that the daemon takes.
  const token = (sessionStorage.getItem("token") ?? "").replace(/[^!-~]/g, "?");
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
  const response = await fetch(`api/${path}`, { ...options, headers }).catch(() => {
    throw new Error("The daemon does not answer.");
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({ error: { message: `HTTP ${response.status}` } }));
  throw new Refusal(response.status, body.error);
}

/** @template T @param {string} path @param {Record<string, string>} [query] @returns {Promise<T>} */
export async function get(path, query) {
  return (await call(query ? `${path}?${new URLSearchParams(query)}` : path, {})).json();
}

/** @template T @param {string} path @param {object} [body] @returns {Promise<T>} */
export async function post(path, body = {}) {
  return (await call(path, { method: "POST", body: JSON.stringify(body) })).json();
}

/** A plain link could not carry the token. @param {string} path */
export async function download(path) {
  const response = await call(`files/${encodeURIComponent(path)}`, {});
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = path.replaceAll("/", "-");
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** @typedef {"connecting" | "live" | "lost" | "refused"} Link */

/**
 * Follows the live stream for good. A hidden tab lets go of it: a browser has only six connections
 * to a host, and Stop needs one.
 * @param {(name: string, data: string) => void} receive
 * @param {(link: Link) => void} report
 */
export async function follow(receive, report) {
  for (;;) {
    try {
      if (!document.hidden) await readStream(receive, report);
      report(document.hidden ? "connecting" : "lost");
    } catch (error) {
      report(error instanceof Refusal && error.status === 401 ? "refused" : "lost");
    }
    await new Promise((resolve) => setTimeout(resolve, document.hidden ? RETRY_MS / 4 : RETRY_MS));
  }
}

/** @param {(name: string, data: string) => void} receive @param {(link: Link) => void} report */
async function readStream(receive, report) {
  const connection = new AbortController();
  let watchdog = setTimeout(() => connection.abort(), SILENCE_MS);
  try {
    const response = await call("stream", { signal: connection.signal });
    const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    while (reader && !document.hidden) {
      const { value, done } = await reader.read();
      if (done) return;
      clearTimeout(watchdog);
      watchdog = setTimeout(() => connection.abort(), SILENCE_MS);
      report("live");

      const messages = (rest + value).split("\n\n");
      rest = messages.pop() ?? "";
      for (const message of messages) {
        const [, name = "", data = ""] = /^event: (\w+)\ndata: (.*)$/s.exec(message) ?? [];
        receive(name, data);
      }
    }
  } finally {
    clearTimeout(watchdog);
    connection.abort();
  }
}
