// A running mean of NDJSON as it arrives. The same code works in a browser.
const url = globalThis.process?.env.VARIATE_URL ?? "http://127.0.0.1:8000";

const reply = await fetch(`${url}/sample/stream?distribution=exponential(rate=2)&n=100000&seed=1`);
if (!reply.ok) throw new Error((await reply.json()).detail);

let count = 0;
let sum = 0;
let unfinished = "";
// A download that fails midway throws here: it never just ends early.
for await (const text of reply.body.pipeThrough(new TextDecoderStream())) {
  const lines = (unfinished + text).split("\n");
  unfinished = lines.pop();
  for (const line of lines) sum += JSON.parse(line).value;
  count += lines.length;
}
console.log(count, sum / count);
