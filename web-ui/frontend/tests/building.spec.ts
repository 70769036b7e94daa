import type { Block } from "../src/api/types";
import { expect, expectDrawn, expectNumber, type Panel, test } from "./panel";
import type { Server } from "./server";

const LINK = `version = 2

[params]
snr = { default = 3.0, unit = "dB", doc = "At the receiver" }
unused = { default = 1 }

[values]
level = "= $snr + 1"

[blocks]
source = { type = "random_source", length = 100, rate = 100 }
# Bit by bit
unpack = { type = "unpack" }
mapper = { type = "mapper", constellation = "bpsk" }
noise = { type = "noise", snr_db = "$level" }
demapper = { type = "demapper", constellation = "bpsk" }
slicer = { type = "slicer" }
sink = { type = "null_sink" }
`;

async function openLink(panel: Panel, server: Server, text = LINK) {
  server.write("link.toml", text);
  await panel.open("link.toml");
}

function expectText(panel: Panel) {
  return expect.poll(async () => (await panel.ask("GET", "state")).text);
}

async function expectRunning(panel: Panel) {
  expect(await panel.ask("GET", "state")).toMatchObject({ problem: null, running: true });
}

async function makePart(panel: Panel, name: string, first: string, second: string) {
  await panel.button(first).click();
  await panel.button(second).click({ modifiers: ["Control"] });
  await panel.button("Make a part").click();
  await panel.type("Name of the part", name);
  await expect(panel.block(name)).toBeVisible();
}

test("a new PHY works at once in Frames and in a sweep", async ({ panel, server }) => {
  await panel.open("New PHY");
  await panel.radio("Frames").click();
  await expectNumber(panel.funnelTotal("FCS good")).toBeGreaterThan(5);
  await expect(panel.rows.first()).toBeVisible();
  await expect(panel.labelled("Warnings")).toBeHidden();

  await panel.radio("Sweep").click();
  await panel.labelled("From:step:to").fill("12");
  await panel.type("Frames", "10");
  await expect(panel.labelled("Progress")).toContainText("Done", { timeout: 60_000 });
  await expect(panel.labelled("Points")).toContainText("0/10");

  await panel.ask("POST", "save", { name: "mine.toml" });
  const settings = ["--set", "constellation=16qam", "--set", "symbol_rate=2e6"];
  expect(server.run("link", "mine.toml", "--snr", "25", ...settings)).toContain("PER 0.0000");
});

test("a counter is found as BER, and shows the closed form's error rate", async ({ panel, server }) => {
  await openLink(panel, server);
  await panel.radio("Add").click();
  await panel.page.getByRole("combobox", { name: "Where" }).selectOption("Between slicer and sink");
  await panel.labelled("Search the blocks").fill("BER");
  await panel.labelled("Search the blocks").press("Enter");
  await panel.button("Add the block").click();
  await panel.labelled("Input 0 fed by").selectOption("unpack");

  const figures = panel.labelled("Errors at error_counter");
  const ber = figures.getByRole("row", { name: "BER" }).getByRole("cell").first();
  // BPSK at 4 dB: Q(sqrt(2 x 10^0.4)) = 1.25e-2.
  await expect(ber).toHaveText(/^1\.[23]e-2$/);
  await expect(panel.block("error_counter")).toContainText(/BER 1\.\de-2/);
  await expectDrawn(figures);
  await panel.type("snr (dB)", "20");
  await expect(ber).toHaveText("0");
});

test("Inspect switches between settings that exclude each other", async ({ panel, server }) => {
  const filter = `fir = { type = "fir", taps = [1], sample_rate = 1e6 }\nsink =`;
  await openLink(panel, server, LINK.replace(/demapper = [^]*sink =/, filter));
  await panel.button("noise").click();
  await panel.radio("ebn0_db").click();
  await panel.type("ebn0_db (dB)", "6");
  await expectText(panel).toContain(`noise = { type = "noise", bit_rate = 1, ebn0_db = 6 }`);
  await expect(panel.labelled("snr_db (dB)")).toBeHidden();
  await panel.button("Undo").click();
  await panel.button("Undo").click();
  await expect(panel.radio("snr_db")).toBeChecked();

  await panel.button("fir").click();
  await panel.radio("design").click();
  await expect(panel.labelled("cutoff (Hz)")).toHaveValue("100k");
  await panel
    .labelled("Block parameters")
    .getByRole("combobox", { name: "design" })
    .selectOption("band_pass");
  await expect(panel.labelled("high (Hz)")).toHaveValue("200k");
  await expectText(panel).not.toMatch(/cutoff|taps/);
  await panel.radio("taps").click();
  await expectText(panel).toMatch(/fir = \{ type = "fir", sample_rate = 1e6, taps = \[[^\]]*\] \}/);
  await expectRunning(panel);
});

test("a variant switches a setting that it has from its base", async ({ panel, server }) => {
  server.write("base.toml", LINK);
  await openLink(panel, server, `version = 2\nextends = "base.toml"\n`);
  await panel.button("noise").click();
  await panel.radio("ebn0_db").click();
  await expect(panel.labelled("ebn0_db (dB)")).toHaveValue("10");
  await expectRunning(panel);
  expect(server.read("base.toml")).toBe(LINK);
});

test("a library part's block goes back to the setting that it came with", async ({ panel }) => {
  await panel.open("New PHY");
  await panel.button("Open tx").click();
  await panel.button("tx.burst.mapper").click();
  await panel.radio("points").click();
  await expectText(panel).toContain(`"tx.burst.mapper.points"`);
  await panel.labelled("Set by").getByRole("radio", { name: "constellation" }).click();
  await expectText(panel).not.toContain("tx.burst.mapper");
});

test("a code's polynomials are shown and typed in octal", async ({ panel }) => {
  await panel.open("New PHY");
  await panel.button("rx.code.decoder").click();
  await expect(panel.labelled("polynomials")).toHaveValue("[0o133, 0o171]");
  await panel.type("polynomials", "[0o171, 0o133]");
  await expectText(panel).toContain("[0o171, 0o133]");
  await expect(panel.labelled("polynomials")).toHaveValue("[0o171, 0o133]");
});

test("a block is renamed wherever the text names it", async ({ panel, page, server }) => {
  const rest = `
[graph]
connect = ["source > unpack > mapper > noise", "noise > demapper > slicer > sink"]

[set]
"noise.seed" = 3

[panel.sliders]
"noise.snr_db" = [0, 9]
`;
  await openLink(panel, server, LINK + rest);
  await panel.ask("PUT", "pinned", { blocks: ["noise"] });
  await panel.button("noise").click();
  await page.keyboard.press("F2");
  await panel.type("New name", "mapper");
  await expect(panel.dialog("Rename noise")).toContainText("is taken");
  await panel.type("New name", "air");
  await expect(panel.button("air")).toHaveAttribute("aria-pressed", "true");
  await expectText(panel).toBe((LINK + rest).replace(/(?<!type = ")noise/g, "air"));
  expect((await panel.ask("GET", "state")).pinned).toEqual(["air"]);
  await expectRunning(panel);
});

test("a renamed block keeps its role and its place in a chain", async ({ panel }) => {
  const rename = (block: string, name: string) => panel.ask("POST", "edit", { op: "rename", block, name });
  await panel.open("New PHY");
  expect((await rename("rx.code.decoder", "mine")).message).toContain("library part");
  expect((await rename("rx.fcs", "check")).text).toContain(`check = { type = "fcs_check", role = "fcs" }`);

  const chained = LINK.replace(
    "slicer =",
    `peek = { type = "peek", chain = "look" }\nlook = { type = "pass" }\nslicer =`,
  );
  expect((await panel.ask("POST", "edit", { op: "text", text: chained })).problem).toBeNull();
  expect((await rename("look", "glance")).text).toBe(chained.replaceAll("look", "glance"));
});

test("a block that is cut and pasted elsewhere brings what it reads", async ({ panel, page, server }) => {
  await openLink(panel, server);
  await panel.button("noise").click();
  await page.keyboard.press("Control+x");
  await expect(panel.labelled("mapper > demapper")).toBeAttached();
  await expect(panel.block("noise")).toBeHidden();

  await panel.open("New PHY");
  await panel.button("Paste").click();
  await expect(panel.button("rx.noise")).toHaveAttribute("aria-pressed", "true");
  await panel.labelled("Fed by").selectOption("in");
  await panel.ask("POST", "edit", { op: "connect", from: "rx.noise", to: "rx.burst.dc" });
  await expect(panel.labelled("snr (dB)")).toHaveValue("3");
  await expectRunning(panel);
  await expectText(panel).toContain(`level = "= $snr + 1"`);
  await expectText(panel).not.toContain("unused");
});

test("blocks of library parts are pasted with their tables, values and swaps", async ({ panel }) => {
  await panel.ask("POST", "open", { name: "", phy: true });
  await panel.ask("POST", "edit", { op: "param", name: "code_rate", value: '"3/4"' });
  const swap = { op: "swap", block: "rx.code.decoder", type: "viterbi_hard" };
  const { name, text, graph } = await panel.ask("POST", "edit", swap);
  const originals = [
    "tx.code.puncturer",
    "tx.burst.mapper",
    "tx.burst.preamble",
    "rx.burst.demapper",
    "rx.code.decoder",
  ];
  const blocksOf = (blocks: Block[], paths: string[]) =>
    paths.map((path) => blocks.find((block) => block.name === path)!);
  const copied = blocksOf(graph.blocks, originals);
  const copies = originals.map((path) => path.split(".").at(-1)!);
  const row = ["unpack", ...copies, "sink"];
  await panel.ask("POST", "open", { name: "" });
  const edits = [
    {
      op: "paste",
      name,
      text,
      blocks: copied.map(({ name, type }, at) => ({ from: name, type, block: copies[at] })),
    },
    { op: "add", block: "unpack", type: "unpack", params: { set: "{ length = 4 }" } },
    ...row.map((to, at) => ({ op: "connect", from: row[at - 1] ?? "source", to })),
  ];
  const pasted = await panel.ask("POST", "edit", { op: "batch", edits });
  expect(pasted.problem).toBeNull();
  expect(pasted.graph.values).toEqual({ code_rate: "3/4", constellation: "qpsk" });
  const settings = ({ type, values }: Block) => ({ type, values });
  expect(blocksOf(pasted.graph.blocks, copies).map(settings)).toEqual(copied.map(settings));
});

test("a copy of a library part's block can take the place of its original", async ({ panel }) => {
  await panel.open("New PHY");
  await panel.button("rx.code.depuncturer").click();
  await panel.button("Cut").click();
  await panel.button("Paste").click();
  await expect(panel.button("rx.depuncturer")).toHaveAttribute("aria-pressed", "true");
  await panel.labelled("Fed by").selectOption("burst.unpad");
  await panel.ask("POST", "edit", { op: "connect", from: "rx.depuncturer", to: "rx.code.decoder" });
  await panel.labelled("code_rate").selectOption("2/3");
  await expectText(panel).toContain(`default = "2/3"`);
  await expectRunning(panel);
  await expect.poll(async () => (await panel.ask("GET", "status")).received).toBeGreaterThan(3);
});

test("a part is duplicated as a part, renamed and ungrouped", async ({ panel, server }) => {
  await openLink(panel, server);
  await makePart(panel, "modem", "unpack", "mapper");
  await panel.button("Duplicate").click();
  await expect(panel.button("modem_2")).toHaveAttribute("aria-pressed", "true");
  const groups = { modem: ["unpack", "mapper"], modem_2: ["unpack_2", "mapper_2"] };
  expect((await panel.ask("GET", "state")).notes.groups).toEqual(groups);
  await panel.button("Delete the part").click();
  await expect(panel.block("modem_2")).toBeHidden();

  await panel.button("modem").click();
  await panel.button("Rename").click();
  await panel.type("New name", "sender");
  await expectText(panel).toContain("[sender.blocks]");
  await expectRunning(panel);

  await panel.button("Ungroup").click();
  await expect(panel.labelled("unpack > mapper")).toBeAttached();
  await expectText(panel).not.toContain("sender");
  await expectText(panel).toContain("# Bit by bit\nunpack =");
  await expectRunning(panel);
});
