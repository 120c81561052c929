// Calls to the service, asking for a key when it wants one.

import { byId } from "./dom.js";

export class Problem extends Error {
  constructor({ detail, errors = [] }) {
    super(detail);
    this.errors = errors;
  }
}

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
  const posted = body && { method: "POST", body: JSON.stringify(body) };
  const reply = await fetch(route, { headers, signal, ...posted });
  if (reply.ok) return reply;
  if (reply.status === 401 && (await askForKey())) return call(route, body, signal);
  const fallback = { detail: `The service answered ${reply.status}.` };
  throw new Problem(await reply.json().catch(() => fallback));
}

export const json = async (...request) => (await call(...request)).json();
