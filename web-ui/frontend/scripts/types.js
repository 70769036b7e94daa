// Writes the API's types from the OpenAPI file of the built server, or with --check compares them.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";
import openapiTS, { astToString } from "openapi-typescript";
import ts from "typescript";

const BINARY = process.env.PHYFLOW_BIN ?? join(import.meta.dirname, "../../../target/debug/phyflow");
const TARGET = join(import.meta.dirname, "../src/api/schemas.ts");
const HEAD = `/** Made from /api/openapi.json by \`npm run types\`. Do not edit it. */

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };
`;

async function description() {
  const folder = mkdtempSync(join(tmpdir(), "phyflow-types-"));
  const server = spawn(BINARY, ["serve", "--port", "0", "--json", "--folder", folder], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  try {
    await once(server, "spawn");
    for await (const line of createInterface(server.stdout)) {
      return await (await fetch(new URL("/api/openapi.json", JSON.parse(line).url))).json();
    }
    throw new Error("the server ended without giving its address");
  } finally {
    server.kill("SIGKILL");
    rmSync(folder, { recursive: true });
  }
}

/** The tool would make a value of any kind `unknown`, and an open object one that can hold nothing. */
function transform(schema) {
  const has = (...keys) => keys.some((key) => key in schema);
  if (has("$ref", "properties", "additionalProperties", "oneOf", "allOf", "anyOf", "enum")) return undefined;
  const name = { undefined: "Json", object: "Record<string, Json>" }[schema.type];
  return name && ts.factory.createTypeReferenceNode(name);
}

const { openapi, info, components } = await description();
const tree = await openapiTS({ openapi, info, components }, { transform, arrayLength: true });
const text = `${HEAD}\n${astToString(tree).replaceAll(": unknown[]", ": Json[]")}`;

if (!process.argv.includes("--check")) {
  writeFileSync(TARGET, text);
} else if (readFileSync(TARGET, "utf8") !== text) {
  console.error("src/api/schemas.ts is not what the server describes: run `npm run types`, and commit it");
  process.exitCode = 1;
}
