// What a TypeScript user does with a client generated from the OpenAPI document.
import createClient from "openapi-fetch";
import type { paths } from "./variate.js";

declare const process: { argv: string[] };

const [baseUrl, key] = process.argv.slice(2);
const client = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${key}` } });
const gamma = { distribution: "gamma", params: { shape: 2.5 } };

const sample = await client.POST("/sample", { body: { ...gamma, n: 4, seed: 1 } });

const session = await client.POST("/sessions", { body: { seed: 1 } });
const id = session.data!.id;
const continued = [];
for (let turn = 0; turn < 2; turn++) {
  const params = { header: { "Idempotency-Key": `turn-${turn}` } };
  const body = { ...gamma, n: 2, session: id };
  await client.POST("/sample", { body, params });
  const { data } = await client.POST("/sample", { body, params });
  continued.push(...data!.values);
}
const read = await client.GET("/sessions/{id}", { params: { path: { id } } });

const diagnostic = await client.POST("/diagnostics", { body: { ...gamma, seed: 1 } });
const refused = await client.POST("/sample", { body: { distribution: "nromal" } });

console.log(
  JSON.stringify({
    values: sample.data!.values,
    continued,
    offset: read.data!.offset,
    passed: diagnostic.data!.passed,
    pointer: refused.error!.errors[0].pointer,
  }),
);
