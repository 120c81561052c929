// Taking a request away, as code or as a file.
//
// A call has a `route`, and a JSON `body` or a file to `upload`. Its reply may be kept, `saveAs`.

import { call, hasKey } from "./api.js";
import { byId, html } from "./dom.js";

const LINE_WIDTH = 40;
// Linux takes no argument over 128 KiB, so a long body goes through standard input.
const LONGEST_ARGUMENT = 20000;

const address = (route) => new URL(route, location.href).href;
const shellWord = (text) => `'${text.replaceAll("'", "'\\''")}'`;
// A name from a link or a user's disk means a file in the current folder, and nothing else.
const localName = (name) => name.replace(/[/\\\p{Cc}]/gu, "_").replace(/^-/, "./-");

export function fileCall(request) {
  const format = byId("format").value;
  const name = request.distribution.match(/^\w+/)?.[0] ?? "sample";
  return { route: "sample/stream", body: { ...request, format }, saveAs: `${name}.${format}` };
}

function curl({ route, body, upload, saveAs }) {
  const data = body && literal(body);
  const isLong = data?.length > LONGEST_ARGUMENT;
  const command = [
    `curl ${address(route).includes("[") ? "-g " : ""}${shellWord(address(route))}`,
    hasKey() && '-H "Authorization: Bearer $VARIATE_KEY"',
    saveAs && `--fail -o ${shellWord(localName(saveAs))}`,
    upload && `--data-binary ${shellWord(`@${localName(upload)}`)}`,
    data && (isLong ? `--data-binary @- <<'JSON'\n${data}\nJSON` : `-d ${shellWord(data)}`),
  ];
  return command.filter(Boolean).join(" \\\n  ");
}

const PYTHON_WORDS = { null: "None", true: "True", false: "False" };

// JSON on lines of a readable length. With its own `words`, it is Python too.
function literal(value, words = {}, indent = "") {
  if (value === null || typeof value === "boolean") return words[value] ?? String(value);
  if (typeof value !== "object") return JSON.stringify(value);
  const inner = `${indent}  `;
  const [opening, closing] = Array.isArray(value) ? "[]" : "{}";
  const parts = Object.entries(value).map(
    ([name, item]) => (opening === "{" ? `${literal(name)}: ` : "") + literal(item, words, inner),
  );
  const flat = opening + parts.join(", ") + closing;
  const isNumbers = Object.values(value).every((item) => typeof item === "number");
  if (isNumbers || inner.length + flat.length <= LINE_WIDTH) return flat;
  return `${opening}\n${parts.map((part) => inner + part).join(",\n")}\n${indent}${closing}`;
}

function python({ route, body, upload, saveAs }) {
  const content = upload ? "content=data" : "json=request";
  const sent = `url, ${content}${hasKey() ? ", headers=headers" : ""}, timeout=None`;
  return [
    `url = ${literal(address(route))}`,
    upload
      ? `with open(${literal(localName(upload))}, "rb") as file:\n    data = file.read()`
      : `request = ${literal(body, PYTHON_WORDS)}`,
    ...(saveAs
      ? [
          `with httpx.stream("POST", ${sent}) as reply:`,
          "    reply.raise_for_status()",
          `    with open(${literal(localName(saveAs))}, "wb") as file:`,
          "        file.writelines(reply.iter_bytes())",
        ]
      : [`result = httpx.post(${sent}).raise_for_status().json()`]),
  ].join("\n");
}

export const code = {
  curl: (calls) => calls.map(curl).join("\n"),
  python: (calls) =>
    [
      ...(hasKey()
        ? [
            "import os",
            "import httpx",
            'headers = {"Authorization": "Bearer " + os.environ["VARIATE_KEY"]}',
          ]
        : ["import httpx"]),
      ...calls.map(python),
    ].join("\n\n"),
};

export async function download(request, signal, onProgress) {
  const { route, body, saveAs } = fileCall(request);
  const reply = await call(route, body, signal);
  const total = Number(reply.headers.get("Content-Length"));
  let received = 0;
  const counter = new TransformStream({
    transform(chunk, output) {
      received += chunk.length;
      onProgress(received, total);
      output.enqueue(chunk);
    },
  });
  const whole = new Response(reply.body.pipeThrough(counter)).blob().catch(() => {
    throw new Error(
      "The download was cut short, so nothing was saved. For a very large file, use the curl command.",
    );
  });
  const href = URL.createObjectURL(await whole);
  html("a", { href, download: saveAs }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  return `Saved ${saveAs}, drawn with seed ${reply.headers.get("X-Variate-Seed")}`;
}
