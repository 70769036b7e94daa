import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

const BINARY = resolve(process.env.PHYFLOW_BIN ?? join(import.meta.dirname, "../../../target/debug/phyflow"));

/** A server on loopback, in a folder of its own. */
export class Server {
  readonly folder = mkdtempSync(join(tmpdir(), "phyflow-panel-"));
  url = "";
  #process?: ChildProcess;

  /** On the port that it had, if it has run before. */
  async start(...options: string[]) {
    const port = this.url ? new URL(this.url).port : "0";
    const child = spawn(BINARY, ["serve", "--port", port, "--json", "--folder", this.folder, ...options], {
      stdio: ["ignore", "pipe", "inherit"],
    });
    this.#process = child;
    await once(child, "spawn");
    for await (const line of createInterface(child.stdout)) {
      this.url = JSON.parse(line).url;
      return;
    }
    throw new Error("the server ended without giving its address");
  }

  async stop() {
    const child = this.#process;
    if (child?.exitCode === null && child.kill("SIGKILL")) await once(child, "exit");
    this.#process = undefined;
  }

  async remove() {
    await this.stop();
    rmSync(this.folder, { recursive: true });
  }

  write(name: string, text: string | Buffer) {
    writeFileSync(join(this.folder, name), text);
  }

  /** Puts one of the repository's examples into the folder. */
  copyExample(name: string) {
    this.write(name, readFileSync(join(import.meta.dirname, "../../../examples", name), "utf8"));
  }

  /** One character for each octet, so that it suits a capture too. */
  read(name: string) {
    return readFileSync(join(this.folder, name), "latin1");
  }

  /** Runs the command line in the server's folder, and gives its standard output. */
  run(...args: string[]) {
    return execFileSync(BINARY, args, { cwd: this.folder, encoding: "utf8", stdio: "pipe" });
  }
}
