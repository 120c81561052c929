// The page's state: which view is open, and the work in progress.

import { json, Problem } from "./api.js";
import { byId, html } from "./dom.js";
import * as form from "./form.js";
import { PRESETS } from "./presets.js";
import { attachSearch } from "./search.js";
import { download, snippets } from "./takeaway.js";
import { comparisonView, generatorView, sampleView } from "./views.js";

const FIRST_VALUES = 6;
const only = (request, ...names) =>
  Object.fromEntries(Object.entries(request).filter(([name]) => names.includes(name)));
const randomness = (request) => only(request, "generator", "generator_params", "seed");

const VIEWS = {
  sample: {
    action: "Draw",
    route: "diagnostics",
    body: (request) => request,
    async render(reply, request, signal) {
      // Only with the default generator is a short sample sure to be the start of the long one.
      const short = { ...request, seed: reply.seed, n: Math.min(FIRST_VALUES, reply.n) };
      const first =
        request.generator || request.design
          ? null
          : await json("sample", short, signal).catch(() => null);
      return sampleView(reply, first?.values);
    },
  },
  compare: {
    action: "Compare",
    route: "diagnostics/compare",
    body: (request) => request,
    render: (reply, request) =>
      comparisonView(reply, (method) =>
        open("sample", {
          ...request,
          method,
          options: method === request.method ? request.options : {},
        }),
      ),
  },
  generator: {
    action: "Test",
    route: "diagnostics/generator",
    body: randomness,
    render: generatorView,
  },
};

const tabs = [...byId("tabs").children];
const [meter, elapsed] = byId("progress").children;
let view = "sample";
let shown = null;
let running = null;

// Runs one piece of work in place of any other, with progress, and shows what goes wrong.
async function work(task) {
  running?.abort();
  const own = (running = new AbortController());
  const started = performance.now();
  let detail = "";
  form.clearErrors();
  byId("problem").hidden = true;
  meter.removeAttribute("value");
  const timer = setInterval(() => {
    byId("progress").hidden = false;
    elapsed.textContent = `${detail}${((performance.now() - started) / 1000).toFixed(1)} s`;
  }, 200);
  try {
    await task(own.signal, (received, total) => {
      detail = `${(received / 1e6).toFixed(1)} MB, `;
      if (total) meter.value = received / total;
    });
  } catch (error) {
    if (!own.signal.aborted) showProblem(error);
  } finally {
    clearInterval(timer);
    if (running === own) byId("progress").hidden = true;
  }
}

function showProblem(error) {
  const placed = error instanceof Problem && form.showErrors(error.errors);
  byId("problem").textContent = placed
    ? "The request was refused: see the marked field."
    : error.message;
  byId("problem").hidden = false;
}

function setView(name) {
  view = Object.hasOwn(VIEWS, name) ? name : "sample";
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab.dataset.view === view);
    tab.tabIndex = tab.dataset.view === view ? 0 : -1;
  }
  byId("run").textContent = VIEWS[view].action;
  byId("distribution-fields").hidden =
    byId("download").hidden =
    byId("format").hidden =
      view === "generator";
}

async function run(signal) {
  const { route, body, render } = VIEWS[view];
  const request = form.read();
  byId("result").classList.add("stale");
  const reply = await json(route, body(request), signal);
  const content = await render(reply, request, signal);
  signal.throwIfAborted();
  // With the seed that was used, so that links, code and files give what is on the screen.
  const seeded = { ...request, seed: reply.seed };
  shown = { request: seeded, call: [view === "sample" ? "sample" : route, body(seeded)] };
  history.replaceState(
    null,
    "",
    `#${new URLSearchParams({ view, request: JSON.stringify(seeded) })}`,
  );
  byId("snippet").textContent = snippets.curl(...shown.call);
  byId("copied").textContent = "";
  byId("result").replaceChildren(...content.filter(Boolean));
  byId("result").classList.remove("stale");
}

const open = (name, request) =>
  work(async (signal) => {
    setView(name);
    await form.fill(request);
    await run(signal);
  });

function openLink() {
  const link = new URLSearchParams(location.hash.slice(1));
  try {
    return open(link.get("view"), JSON.parse(link.get("request")) ?? PRESETS[0].request);
  } catch {
    return open("sample", PRESETS[0].request).then(() =>
      showProblem(new Error("The link is damaged, so this is an example instead.")),
    );
  }
}

async function copy(kind) {
  byId("snippet").textContent = snippets[kind](...shown.call);
  try {
    await navigator.clipboard.writeText(byId("snippet").textContent);
    byId("copied").textContent = "Copied";
  } catch {
    // Browsers keep the clipboard from pages that are not on HTTPS or loopback.
    getSelection().selectAllChildren(byId("snippet"));
    byId("copied").textContent = "Selected: press Ctrl+C";
  }
}

byId("request").onsubmit = async (event) => {
  event.preventDefault();
  await work(run);
  const target = byId("request").querySelector(".error") ?? byId("tabs");
  target.scrollIntoView({ block: target.id === "tabs" && innerWidth <= 760 ? "start" : "nearest" });
};
tabs.forEach((tab, index) => {
  tab.onclick = () => {
    setView(tab.dataset.view);
    work(run);
  };
  tab.onkeydown = ({ key }) => {
    const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
    if (step) tabs.at((index + step) % tabs.length).focus();
  };
});
byId("stop").onclick = () => running.abort();
byId("download").onclick = () =>
  shown &&
  work((signal, onProgress) => download(shown.request, byId("format").value, signal, onProgress));
for (const button of document.querySelectorAll("[data-copy]"))
  button.onclick = () => shown && copy(button.dataset.copy);
byId("presets").append(
  ...PRESETS.map((preset) =>
    html("button", { onclick: () => open(preset.view, preset.request) }, preset.title),
  ),
);

try {
  const entries = await json("distributions");
  await form.loadGenerators();
  attachSearch(byId("distribution"), byId("matches"), entries, {
    current: form.distributionName,
    choose: (distribution) => open(view, { ...randomness(form.read()), distribution }),
  });
  addEventListener("hashchange", openLink);
  await openLink();
} catch (error) {
  showProblem(error);
}
