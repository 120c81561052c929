// One piece of work at a time, with its progress and a button to stop it.

import { byId } from "./dom.js";

const [meter, elapsed] = byId("progress").children;
let running = null;

byId("stop").onclick = () => {
  running.abort();
  byId("status").textContent = "Stopped.";
};

// Runs `task` in place of any other. What goes wrong is given to `onError`, unless it was stopped.
export async function work(task, onError) {
  running?.abort();
  const own = (running = new AbortController());
  const started = performance.now();
  let detail = "";
  meter.removeAttribute("value");
  byId("output").setAttribute("aria-busy", true);
  const timer = setInterval(() => {
    if (running !== own) return;
    byId("progress").hidden = false;
    elapsed.textContent = `${detail}${((performance.now() - started) / 1000).toFixed(1)} s`;
  }, 200);
  try {
    await task(own.signal, (received, total) => {
      detail = `${(received / 1e6).toFixed(1)} MB, `;
      if (total) meter.value = received / total;
    });
  } catch (error) {
    if (!own.signal.aborted) onError(error);
  } finally {
    clearInterval(timer);
    if (running === own) {
      byId("progress").hidden = true;
      byId("output").setAttribute("aria-busy", false);
    }
  }
}
