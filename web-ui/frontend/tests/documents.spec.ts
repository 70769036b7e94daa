import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, Panel, test } from "./panel";

const LINE = "# half done";

function flowgraph(description: string, sink = `{ type = "null_sink" }`) {
  return `version = 2
description = "${description}"

[params]
length = { default = 16, min = 1, max = 100 }

[blocks]
source = { type = "random_source", length = "$length", rate = 10 }
sink = ${sink}
`;
}

const UNWIRED = `version = 2
description = "Half built"
[blocks]
source = { type = "random_source", length = 16, rate = 10 }
mapper = { type = "mapper", constellation = "qpsk" }
[graph]
wires = []
`;

test("text typed while the server is down stays with its own file", async ({ panel, page, server }) => {
  server.write("link.toml", flowgraph("Link"));
  server.write("chain.toml", flowgraph("Chain"));
  await panel.open("link.toml");
  await server.stop();
  await expect(panel.labelled("Condition")).toHaveText("Reconnecting");
  await panel.typeAtTop(LINE);
  await server.start("chain.toml");
  await expect(panel.labelled("Recovery copies")).toContainText("link.toml, edited");
  await expect(panel.editor).toContainText("Chain");
  await expect(panel.editor).not.toContainText(LINE);
  const saved = page.waitForResponse("**/api/save*");
  await panel.button("Save").click();
  await saved;
  expect(server.read("chain.toml")).toBe(flowgraph("Chain"));

  await panel.button("Restore").click();
  await expect(panel.editor).toContainText(LINE);
  await panel.button("Apply").click();
  await expect(panel.button("Apply")).toBeDisabled();
  await panel.button("Save").click();
  await expect.poll(() => server.read("link.toml")).toBe(`${LINE}\n${flowgraph("Link")}`);
});

test("a request for a document that is no longer open changes nothing", async ({ panel }) => {
  const { document } = await panel.ask("GET", "state");
  const { text } = await panel.ask("POST", "open", { name: "sun-fsk" });
  const requests: [string, string, object?][] = [
    ["POST", "edit", { op: "text", text: "" }],
    ["POST", "save", { name: "late.toml" }],
    ["PUT", "source", { kind: "simulation", snr_db: 1 }],
    ["POST", "undo"],
    ["POST", "start"],
  ];
  for (const [method, route, body] of requests)
    expect((await panel.ask(method, `${route}?document=${document}`, body)).message).toContain(
      "opened meanwhile",
    );
  expect(await panel.ask("GET", "state")).toMatchObject({ text, source: { snr_db: 20 } });
});

test("a definition that cannot run yet leaves nothing of the previous one in force", async ({
  panel,
  server,
}) => {
  server.write("writer.toml", flowgraph("Writer", `{ type = "npy_sink", path = "kept.npy" }`));
  server.write("half.toml", UNWIRED);
  await panel.open("writer.toml");
  await panel.open("half.toml");
  await expect(panel.labelled("Cannot run")).toBeVisible();
  await panel.button("Start").click();
  await expect(panel.page.getByRole("alert")).toContainText("half.toml cannot run yet");
  expect(existsSync(join(server.folder, "kept.npy"))).toBe(false);

  await panel.open("wifi-ofdm");
  await panel.open("half.toml");
  await expect(panel.labelled("Condition")).toHaveText("Stopped");
  await expect(panel.labelled("Setup")).toContainText("Half built");
  const experiments = {
    sweeps: { levels: "0", frames: 1 },
    measure: {},
    diagnose: {},
    traces: { of: "list", number: 1 },
  };
  for (const [route, body] of Object.entries(experiments))
    expect((await panel.ask("POST", route, body)).message, route).toMatch(/cannot run yet/);

  await panel.radio("Add").click();
  await panel.labelled("Search the blocks").fill("fir");
  await panel.labelled("Search the blocks").press("Enter");
  await panel.button("Add the block").click();
  await expect(panel.block("fir")).toBeVisible();
  const { text } = await panel.ask("GET", "state");
  expect(text).toContain("cutoff = 100000,");
  expect(text).not.toContain("20000000");

  await panel.ask("POST", "edit", { op: "text", text: flowgraph("Mended") });
  await expect(panel.labelled("Condition")).toHaveText("Running");
});

test("a PHY that has never run shows every page, and starts once it is mended", async ({ panel, server }) => {
  server.write("loose.toml", `version = 2\nextends = "oqpsk-2450"\nrx.blocks.loose = { type = "pass" }\n`);
  await panel.open("loose.toml");
  for (const page of ["Probes", "Frames", "Sweep", "Transmitter tests", "Graph"]) {
    await panel.radio(page).click();
    await expect(panel.labelled("Cannot run")).toContainText("loose");
  }
  await panel.type("SNR (dB)", "7");
  await expect.poll(async () => (await panel.ask("GET", "state")).source.snr_db).toBe(7);
  await panel.ask("POST", "edit", { op: "delete", block: "rx.loose" });
  await expect(panel.labelled("Condition")).toHaveText("Running");
  expect((await panel.ask("GET", "state")).source.snr_db).toBe(7);
});

test("Save as refuses a file that the definition reads", async ({ panel, server }) => {
  const library = `version = 2\n[twice.blocks]\na = { type = "pass" }\n`;
  const files = {
    "base.toml": flowgraph("Base"),
    "middle.toml": `version = 2\nextends = "base.toml"\n`,
    "parts.toml": library,
  };
  for (const [name, text] of Object.entries(files)) server.write(name, text);
  server.write("top.toml", `version = 2\nextends = "middle.toml"\nimport = ["parts.toml"]\n`);
  await panel.open("top.toml");
  await panel.button("Save as").click();
  await panel.type("File in the server's folder", "middle");
  await expect(panel.dialog("Save the definition")).toContainText("this definition reads middle.toml");

  const refusalOf = async (name: string) =>
    (await panel.ask("POST", "save", { name, replace: true })).message;
  for (const name of ["base.toml", "./parts.toml"]) expect(await refusalOf(name)).toContain("reads");
  await panel.ask("POST", "edit", { op: "text", text: `extends = "middle.toml"\n[not TOML` });
  expect(await refusalOf("middle.toml")).toContain("reads");
  await panel.ask("POST", "open", { name: "base.toml" });
  await panel.ask("POST", "edit", { op: "text", text: files["middle.toml"] });
  expect(await refusalOf("base.toml")).toContain("reads");
  for (const [name, text] of Object.entries(files)) expect(server.read(name)).toBe(text);
});

test("Ctrl+S saves the value being typed, and nothing if that is refused", async ({
  panel,
  page,
  server,
}) => {
  server.write("link.toml", flowgraph("Link"));
  await panel.open("link.toml");
  await panel.labelled("length").fill("33");
  await page.keyboard.press("Control+s");
  await expect.poll(() => server.read("link.toml")).toContain("default = 33");
  await expect(panel.labelled("Unsaved")).toBeHidden();

  await panel.labelled("length").fill("500");
  await page.keyboard.press("Control+s");
  await expect(page.getByText(/nothing was saved/i)).toBeVisible();
  expect(server.read("link.toml")).toContain("default = 33");
});

test("Revert can be taken back, and Ctrl+Z never damages the text", async ({ panel, page, server }) => {
  const original = flowgraph("Link");
  const typed = `${LINE}\n${original.slice(0, -8)}`;
  const expectTyped = (text: string | null) =>
    expect.poll(async () => (await panel.ask("GET", "state")).typed).toBe(text);
  server.write("link.toml", original);
  await panel.open("link.toml");
  await panel.typeAtTop(LINE);
  await panel.editor.press("Control+End");
  for (let times = 0; times < 8; times++) await page.keyboard.press("Backspace");
  await expectTyped(typed);

  await panel.button("Revert").click();
  await expectTyped(null);
  await page.keyboard.press("Control+z");
  await expectTyped(typed);

  await panel.button("Revert").click();
  await expectTyped(null);
  await panel.radio("Inspect").click();
  await panel.radio("TOML").click();
  await panel.button("Bring my typing back").click();
  await expectTyped(typed);

  await panel.ask("PUT", "typed", { text: null });
  await expect(panel.editor).not.toContainText(LINE);
  await panel.editor.press("Control+z");
  await expect(panel.button("Apply")).toBeDisabled();
});

test("refused values and their errors go when any tab opens another file", async ({
  panel,
  context,
  server,
}) => {
  server.write("one.toml", flowgraph("Alike"));
  server.write("two.toml", flowgraph("Alike"));
  await panel.open("one.toml");
  await panel.type("length", "500");
  await expect(panel.labelled("Setup")).toContainText("out of range");
  await panel.button("sink").click();

  const other = new Panel(await context.newPage());
  await other.page.goto(server.url);
  await other.open("two.toml");
  await expect(panel.opened).toHaveText("two.toml");
  await expect(panel.labelled("length")).toHaveValue("16");
  await expect(panel.labelled("Setup")).not.toContainText("out of range");
  await expect(panel.button("sink")).toHaveAttribute("aria-pressed", "false");
});
