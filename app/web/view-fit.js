// Fitting a file: where the file comes from, the options that read it, and the request.

import { call, fieldProblem, json } from "./api.js";
import { byId, html, reveal, setChildren, setField } from "./dom.js";
import { fitCards } from "./fit-report.js";
import { count, counted } from "./format.js";
import { button } from "./parts.js";
import { asText, items, typedList } from "./typed.js";

// A file up to this size can travel in a link.
const MOST_LINKED_BYTES = 24000;
const HEADER_BYTES = 65536;
const inputs = [...byId("request").querySelectorAll("[id^=fit-]")];

// A `name`, and its `content`, or the sampling request that it is `drawn` by. `data` is for links.
let file = null;

function showFile() {
  const { name, content, drawn, data } = file ?? {};
  byId("share").hidden = !data;
  byId("file-note").textContent = drawn
    ? `${name} is example data: ${counted(drawn.n, "row")} that this service draws with seed ${drawn.seed}.`
    : content
      ? `${name}, ${count(content.size)} bytes.${data ? "" : " It is too large to go in a link."}`
      : name
        ? `This link is for ${name}, and does not hold its data.`
        : "";
}

function showWhole() {
  byId("one-column").hidden = byId("whole").checked;
}
byId("whole").onchange = showWhole;

const offerColumns = (names) =>
  setChildren(
    byId("columns"),
    names.map((value) => html("option", { value })),
  );

function setOptions(options) {
  for (const { id, name } of inputs)
    setField(id, [options[name] ?? []].flat().map(asText).join(", "));
  byId("whole").checked = options.columns === "all";
  showWhole();
}

function fill({ file: name, drawn, data, options = {} }) {
  const bytes = data && Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0));
  // Going back to a file that is still open needs no data from the link.
  const isOpen = !drawn && !data && file?.content && !file.drawn && file.name === name;
  if (!isOpen) {
    // The shown code writes drawn data to this name, so a link can only name a CSV file.
    const fileName = drawn ? String(name).replace(/(\.csv)?$/, ".csv") : String(name);
    file = name ? { name: fileName, drawn, data, content: bytes && new Blob([bytes]) } : null;
    offerColumns([]);
  }
  setOptions(options);
  showFile();
}

export async function takeFile(chosen) {
  const isSmall = chosen.size <= MOST_LINKED_BYTES;
  const data = isSmall && btoa(String.fromCharCode(...new Uint8Array(await chosen.arrayBuffer())));
  // Options are kept for the file that they were chosen for.
  if (file?.drawn || file?.name !== chosen.name) setOptions({});
  file = { name: chosen.name, content: chosen, data: data || undefined };
  offerColumns([]);
  showFile();
}

function read() {
  if (!file) throw fieldProblem("/file", "Choose a file to fit.");
  const given = inputs.filter(
    (input) => input.value.trim() && !input.closest("#one-column[hidden]"),
  );
  const options = Object.fromEntries(given.map(({ name, value }) => [name, value.trim()]));
  if (options.candidates) options.candidates = items(options.candidates).filter(Boolean);
  if (options.truncate) options.truncate = JSON.stringify(typedList(options.truncate, "/truncate"));
  if (byId("whole").checked) options.columns = "all";
  const data = byId("in-link").checked ? file.data : undefined;
  return { file: file.name, drawn: file.drawn, options, data };
}

function routeOf({ options }) {
  const pairs = Object.entries(options).flatMap(([name, value]) =>
    [value].flat().map((item) => [name, item]),
  );
  return pairs.length ? `fit?${new URLSearchParams(pairs)}` : "fit";
}

const drawing = ({ drawn }) => ({ route: "sample/stream", body: { ...drawn, format: "csv" } });

function refitButton(label, options) {
  return button(label, () => {
    for (const [name, value] of Object.entries(options))
      if (name === "columns") byId("whole").checked = true;
      else setField(`fit-${name}`, value);
    showWhole();
    byId("request").requestSubmit();
  });
}

// The service writes the option that settles a doubt as `name=value`.
const OPTION =
  /\b(header|missing|last_line|decimal|encoding|sheet)=('[^']*'|[\w-][^\s']*?)(?=[.,;:)]?(?:\s|$))/g;

function optionButtons(text) {
  const found = new Map([...text.matchAll(OPTION)].map(([whole, ...parts]) => [whole, parts]));
  return [...found].map(([whole, [name, value]]) =>
    refitButton(`Use ${whole}`, { [name]: value.replace(/^'|'$/g, "") }),
  );
}

function remedies(error) {
  const listed = error.isAbout?.("column") && error.message.match(/(?::| are) (['"].*)/)?.[1];
  const names = [...(listed || "").matchAll(/'((?:[^'\\]|\\.)*)'|"([^"]*)"/g)]
    .map(([, single, double]) => (single ?? double).replace(/\\(['\\])/g, "$1"))
    .slice(0, /in 'column'/.test(listed) ? -1 : undefined);
  if (names.length) offerColumns(names);
  if (/\w=/.test(error.message)) reveal(byId("fit-header"));
  return [
    ...names.map((column) => refitButton(`Fit ${column}`, { column })),
    ...(names.length > 1 ? [refitButton("Learn the whole table", { columns: "all" })] : []),
    ...optionButtons(error.message),
  ];
}

async function offerHeader(content, { delimiter, header_line, packaging, encoding }) {
  if (!delimiter || !header_line || packaging.length || !encoding.startsWith("utf-8")) return;
  const header = (await content.slice(0, HEADER_BYTES).text()).split("\n")[header_line - 1] ?? "";
  if (!header.includes('"')) offerColumns(header.split(delimiter).map((name) => name.trim()));
}

async function run(request, { signal, show, open }) {
  const source = file;
  if (source.drawn && !source.content) {
    const { route, body } = drawing(source);
    source.content = await (await call(route, body, signal)).blob();
  }
  if (!source.content) throw fieldProblem("/file", `Choose ${source.name} again to see its fits.`);
  const reply = await json(routeOf(request), source.content, signal);
  await offerHeader(source.content, reply.file);
  show(null, fitCards(reply, source, { open, optionButtons }));
}

export const fitView = {
  action: "Fit",
  form: { fill, read },
  run,
  remedies,
  calls: (request) => [
    ...(request.drawn ? [{ ...drawing(request), saveAs: request.file }] : []),
    { route: routeOf(request), upload: request.file },
  ],
};
