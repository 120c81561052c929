// Taking a request away: as code, as a link or as a file.

import { call, hasKey } from "./api.js";
import { html } from "./dom.js";

const address = (route) => new URL(route, location.href).href;
const shellWord = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function python(value) {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (Array.isArray(value)) return `[${value.map(python).join(", ")}]`;
  if (typeof value !== "object") return JSON.stringify(value);
  return `{${Object.entries(value)
    .map(([name, item]) => `${python(name)}: ${python(item)}`)
    .join(", ")}}`;
}

export const snippets = {
  curl(route, body) {
    const key = hasKey() ? ' -H "Authorization: Bearer $VARIATE_KEY"' : "";
    return `curl ${shellWord(address(route))}${key} \\\n  -d ${shellWord(JSON.stringify(body))}`;
  },
  python(route, body) {
    const key = hasKey()
      ? ', headers={"Authorization": "Bearer " + os.environ["VARIATE_KEY"]}'
      : "";
    return [
      hasKey() ? "import os\n\nimport httpx\n" : "import httpx\n",
      `request = ${python(body)}`,
      `reply = httpx.post(${python(address(route))}, json=request, timeout=120${key})`,
      "result = reply.raise_for_status().json()",
    ].join("\n");
  },
  link: () => location.href,
};

export async function download(request, format, signal, onProgress) {
  const reply = await call("sample/stream", { ...request, format }, signal);
  const total = Number(reply.headers.get("Content-Length"));
  let received = 0;
  const counter = new TransformStream({
    transform(chunk, output) {
      received += chunk.length;
      onProgress(received, total);
      output.enqueue(chunk);
    },
  });
  const href = URL.createObjectURL(await new Response(reply.body.pipeThrough(counter)).blob());
  html("a", { href, download: `${request.distribution}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
