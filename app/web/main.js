// The page: which view is open, its link, and what the buttons do.
//
// A view has a `form` that is filled from a request and read back as one, `run` to show the result,
// and the `calls` that make the same request in code.

import { parseJson } from "./api.js";
import { byId, html, setChildren } from "./dom.js";
import * as distributionForm from "./form.js";
import { button } from "./parts.js";
import { PRESETS } from "./presets.js";
import { clearProblem, showProblem, suggestionButtons } from "./problems.js";
import { code, download } from "./takeaway.js";
import { compareView } from "./view-compare.js";
import { fitView, takeFile } from "./view-fit.js";
import { generatorView } from "./view-generator.js";
import { modelView } from "./view-model.js";
import { sampleView } from "./view-sample.js";
import { work } from "./work.js";

const VIEWS = {
  sample: sampleView,
  model: modelView,
  fit: fitView,
  compare: compareView,
  generator: generatorView,
};
const tabs = [...byId("tabs").children];
const oneColumn = matchMedia("(max-width: 820px)");

let name = "sample";
let view = VIEWS[name];
let language = "curl";
// The request on the screen, as JSON, and the seed that it was drawn with.
let shown = null;
const filled = new Set();

const linkTo = (request) =>
  new URL(`#${new URLSearchParams({ view: name, request: JSON.stringify(request) })}`, location)
    .href;

// The form as it stands. While that is what is on the screen, an empty seed is the one that was used.
function formRequest() {
  const request = view.form.read();
  const isShown = shown?.seed != null && shown.request === JSON.stringify(request);
  return isShown ? { ...request, seed: shown.seed } : request;
}

function showCode() {
  byId("copied").textContent = "";
  try {
    const request = formRequest();
    byId("snippet").textContent =
      language === "link" ? linkTo(request) : code[language](view.calls(request));
  } catch (error) {
    byId("snippet").textContent = `# ${error.message}`;
  }
}

function formChanged() {
  let isStale = shown !== null;
  try {
    isStale &&= shown.request !== JSON.stringify(view.form.read());
  } catch {
    // A form that can't be read is not the one on the screen.
  }
  byId("result").classList.toggle("stale", isStale);
  byId("status").textContent = isStale
    ? `The form has changed. Choose ${view.action} to see it.`
    : "";
  showCode();
}

function refuse(error) {
  const choose = (suggestion) => open(name, suggestion);
  const buttons =
    view.remedies?.(error) ??
    (error.suggestions?.length ? suggestionButtons(error, view.form.read(), choose) : []);
  const place = showProblem(error, buttons, view.form.pointerInForm);
  place.scrollIntoView({ block: oneColumn.matches ? "center" : "nearest" });
  showCode();
}

function setView(wanted) {
  if (name !== wanted) {
    shown = null;
    setChildren(byId("result"));
  }
  name = wanted;
  view = VIEWS[name];
  for (const tab of tabs) {
    const isOpen = tab.dataset.view === name;
    tab.setAttribute("aria-selected", isOpen);
    tab.tabIndex = isOpen ? 0 : -1;
  }
  for (const part of document.querySelectorAll("[data-views]"))
    part.hidden = !part.dataset.views.split(" ").includes(name);
  byId("run").textContent = view.action;
  if (byId("panel").dataset.view === name) return;
  byId("panel").dataset.view = name;
  setChildren(
    byId("presets"),
    html("span", {}, "Try"),
    PRESETS[name].map(({ title, request }) => button(title, () => open(name, request))),
  );
}

// Each view is a step of its own in the browser's history.
function remember(request) {
  const before = new URLSearchParams(location.hash.slice(1)).get("view") ?? name;
  history[before === name ? "replaceState" : "pushState"](null, "", linkTo(request));
}

// On a phone the result is below the form, and elsewhere it may be above what is in sight.
function bringResultIntoView() {
  const { top } = byId("output").getBoundingClientRect();
  if (oneColumn.matches) byId("output").scrollIntoView();
  else if (top < 0) scrollTo(0, 0);
  // The button that was pressed may have gone with the last result.
  if (document.activeElement === document.body) byId("output").focus({ preventScroll: true });
}

// Runs the form, after `prepare` has changed it.
function run(prepare, { scrolls = true } = {}) {
  clearProblem();
  byId("status").textContent = "";
  byId("result").classList.add("stale");
  return work(
    async (signal) => {
      await prepare?.(signal);
      await view.form.settle?.();
      signal.throwIfAborted();
      const request = view.form.read();
      let isFirst = true;
      shown = null;
      remember(request);
      showCode();
      const show = (seed, content) => {
        signal.throwIfAborted();
        shown = { request: JSON.stringify(request), seed };
        setChildren(byId("result"), content);
        formChanged();
        if (!isFirst) return;
        isFirst = false;
        remember(seed === null ? request : { ...request, seed });
        if (scrolls) bringResultIntoView();
      };
      await view.run(request, { signal, show, open, work: (task) => work(task, refuse) });
      if (!byId("copied").textContent) showCode();
    },
    (error) => {
      if (!shown || byId("result").classList.contains("stale")) {
        shown = null;
        setChildren(byId("result"));
      }
      refuse(error);
    },
  );
}

function open(wanted, request, options) {
  setView(wanted);
  return run(async (signal) => {
    await view.form.fill(request, signal);
    filled.add(view.form);
  }, options);
}

async function openLink() {
  const link = new URLSearchParams(location.hash.slice(1));
  const wanted = Object.hasOwn(VIEWS, link.get("view")) ? link.get("view") : "sample";
  const example = PRESETS[wanted][0].request;
  let request = null;
  try {
    request = link.has("request") ? parseJson(link.get("request")) : example;
    if (request.constructor !== Object) throw new TypeError("A request is an object.");
    await VIEWS[wanted].form.fill(request, new AbortController().signal);
  } catch {
    await open(wanted, example, { scrolls: false });
    return showProblem(new Error("The link is damaged, so this is an example instead."));
  }
  filled.add(VIEWS[wanted].form);
  setView(wanted);
  return run(null, { scrolls: false });
}

async function copy(kind) {
  language = kind;
  try {
    await view.form.settle?.();
    formRequest();
  } catch (error) {
    clearProblem();
    return refuse(error);
  }
  showCode();
  try {
    await navigator.clipboard.writeText(byId("snippet").textContent);
    byId("copied").textContent = "Copied";
  } catch {
    // Browsers keep the clipboard from pages that are not on HTTPS or loopback.
    getSelection().selectAllChildren(byId("snippet"));
    byId("copied").textContent = "Selected: press Ctrl+C";
  }
}

function fitFile(file) {
  if (!file) return;
  setView("fit");
  filled.add(view.form);
  run(() => takeFile(file));
}

function listen() {
  const form = byId("request");
  form.onsubmit = (event) => {
    event.preventDefault();
    run();
  };
  form.onkeydown = (event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    form.requestSubmit();
  };
  form.oninput = form.onchange = formChanged;
  byId("distribution").onchange = () => distributionForm.settle().then(showCode, refuse);
  byId("format").onchange = showCode;
  byId("in-link").onchange = () => form.requestSubmit();
  tabs.forEach((tab, index) => {
    tab.onclick = () => {
      const wanted = tab.dataset.view;
      const hasOwnForm = wanted !== "generator";
      if (hasOwnForm && !filled.has(VIEWS[wanted].form))
        return open(wanted, PRESETS[wanted][0].request, { scrolls: false });
      setView(wanted);
      run(null, { scrolls: wanted === "compare" });
    };
    tab.onkeydown = ({ key }) => {
      const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
      if (step) tabs.at((index + step) % tabs.length).focus();
    };
  });
  byId("download").onclick = () => {
    clearProblem();
    work(async (signal, onProgress) => {
      await view.form.settle?.();
      showCode();
      byId("copied").textContent = await download(view.sampling(formRequest()), signal, onProgress);
    }, refuse);
  };
  for (const each of document.querySelectorAll("[data-copy]"))
    each.onclick = () => copy(each.dataset.copy);

  byId("file").onchange = ({ target }) => {
    fitFile(target.files[0]);
    // Or the same file, once corrected, could not be chosen again.
    target.value = "";
  };
  // A file may be dropped anywhere on the page.
  for (const type of ["dragover", "dragleave", "drop"])
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") fitFile(event.dataTransfer.files[0]);
    });
  addEventListener("hashchange", openLink);
}

try {
  await distributionForm.load();
  distributionForm.fillRandomness({});
  listen();
  await openLink();
} catch (error) {
  showProblem(error);
}
