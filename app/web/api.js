// Calls to the service, asking for a key when it wants one.

import { byId } from "./dom.js";

export class Problem extends Error {
  constructor({ detail, type = "", errors = [], suggestions = [] }) {
    super(detail);
    Object.assign(this, { type, errors: errors ?? [], suggestions: suggestions ?? [] });
  }

  isAbout(field) {
    return this.errors.some(({ pointer }) => pointer.split("/")[1] === field);
  }
}

export const fieldProblem = (pointer, detail) =>
  new Problem({ detail, errors: [{ pointer, detail }] });

// For `catch`: a refusal gives null, and anything else is still an error.
export function ifRefused(error) {
  if (error instanceof Problem) return null;
  throw error;
}

// An integer that a double would round stays as its digits, which the service takes too.
export const parseJson = (text) =>
  JSON.parse(text, (_, value, context) => {
    if (typeof value !== "number" || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
    if (/^-?\d+$/.test(context?.source)) return context.source;
    return Number.isFinite(value) ? value : value > 0 ? "inf" : "-inf";
  });

export const hasKey = () => sessionStorage.getItem("key") !== null;

let asking = null;

function askForKey() {
  asking ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    byId("key-note").textContent = hasKey()
      ? "That key was refused. Try another."
      : "It is kept in this tab only, and never put in a link.";
    byId("key").value = dialog.returnValue = "";
    dialog.onclose = () => {
      const given = dialog.returnValue === "use";
      if (given) sessionStorage.setItem("key", byId("key").value);
      asking = null;
      resolve(given);
    };
    dialog.showModal();
  });
  return asking;
}

export async function call(route, body, signal) {
  // Tells the service that this is its own page, even where a proxy has changed `Host`.
  const headers = { "X-Requested-With": "variate-playground" };
  if (hasKey()) headers.Authorization = `Bearer ${sessionStorage.getItem("key")}`;
  const content = body instanceof Blob ? body : JSON.stringify(body);
  const posted = body && { method: "POST", body: content };
  const reply = await fetch(route, { headers, signal, ...posted }).catch((error) => {
    throw signal?.aborted ? error : new Error("The service could not be reached. Try again.");
  });
  if (reply.ok) return reply;
  if (reply.status === 401 && (await askForKey())) return call(route, body, signal);
  const fallback = { detail: `The service answered ${reply.status}.` };
  throw new Problem(await reply.json().catch(() => fallback));
}

export const json = async (...request) => parseJson(await (await call(...request)).text());
