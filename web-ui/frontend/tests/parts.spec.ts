import { expect, expectDrawn, expectNumber, type Panel, test } from "./panel";
import type { Server } from "./server";

async function openExample(panel: Panel, server: Server, name: string) {
  server.copyExample(name);
  await panel.open(name);
}

async function addLooseMultiplier(panel: Panel, where: string) {
  await panel.radio("Add").click();
  await panel.page.getByRole("combobox", { name: "Where" }).selectOption({ label: where });
  await panel.labelled("Search the blocks").fill("gain");
  await panel.labelled("Search the blocks").press("Enter");
  await panel.type("gains", "[1]");
  await expect(panel.labelled("Cannot run")).toContainText("multiplier");
}

test("the blocks of library parts are found by role, probed, set and swapped", async ({ panel, server }) => {
  await openExample(panel, server, "own-phy.toml");
  await expectNumber(panel.funnelTotal("FCS good")).toBeGreaterThan(2);
  await expect(panel.block("rx.burst.detector").locator(".name")).toHaveText("burst.detector");
  await expectDrawn(panel.labelled("Probe of rx.burst.dc"));

  await panel.button("Try the decoder").click();
  await panel.radio("viterbi_hard").click();
  await expect(panel.block("rx.code.decoder")).toContainText("viterbi_hard");

  await panel.button("Open rx.burst.framer").click();
  await panel.button("rx.burst.header.tracker").click();
  await expectDrawn(panel.labelled("Probe of rx.burst.header.tracker"));

  await panel.button("rx.burst.detector").click();
  await panel.type("threshold", "0.25");
  await panel.radio("TOML").click();
  await expect(panel.editor.locator(".cm-activeLine")).toContainText('use = "burst:receive"');
  await expect(panel.editor).toContainText('"rx.burst.detector.threshold" = 0.25');

  await panel.radio("Inspect").click();
  await panel.type("SNR (dB)", "-25");
  await expect(panel.labelled("Losses")).toContainText("lost at rx.burst.detector: not detected");
});

test("a block is wired in among those of a part, and one of them is deleted", async ({ panel, server }) => {
  await openExample(panel, server, "own-phy.toml");
  await addLooseMultiplier(panel, "In rx, not wired");
  await expect(panel.block("rx.burst.filter")).not.toHaveClass(/pending/);
  await expect(panel.block("rx.burst.header.mixer")).toBeHidden();

  await panel.labelled("Fed by").selectOption("burst.dc");
  await expect(panel.labelled("rx.burst.dc > rx.multiplier")).toBeAttached();
  await panel.block("rx.multiplier").locator(".source").dragTo(panel.button("rx.burst.filter"), { steps: 5 });
  await expect(panel.labelled("Cannot run")).toBeHidden();
  await expectDrawn(panel.labelled("Probe of rx.multiplier"));

  await panel.button("rx.burst.dc").click();
  await panel.button("Delete the block").click();
  await expect(panel.block("rx.burst.dc")).toBeHidden();
  await expect(panel.labelled("rx.in > rx.multiplier")).toBeAttached();
  await expect(panel.labelled("Cannot run")).toBeHidden();
  await expectNumber(panel.funnelTotal("FCS good")).toBeGreaterThan(2);
});

test("a join inside a part keeps its numbered inputs", async ({ panel, server }) => {
  await openExample(panel, server, "own-phy.toml");
  await panel.button("Open tx").click();
  await panel.button("tx.burst.points").click();
  await expect(panel.labelled("Input 0 fed by")).toHaveValue("burst.header_mapper");
  await panel.labelled("Input 1 fed by").selectOption("nothing");
  await expect(panel.labelled("Cannot run")).toBeVisible();
  await panel.labelled("Input 1 fed by").selectOption("burst.mapper");
  await expect(panel.labelled("Cannot run")).toBeHidden();
  await expect(panel.labelled("tx.burst.mapper > tx.burst.points")).toBeAttached();
});

test("Alamouti's code runs to two antennas, and its computed type is shown", async ({
  panel,
  page,
  server,
}) => {
  await openExample(panel, server, "alamouti.toml");
  await page.getByText("Channel impairments").click();
  await panel.type("fading_db (dB)", "[0]");
  await panel.labelled("antennas").selectOption("2");
  await expect(page.getByText("Channel impairments (2)")).toBeVisible();
  await expectNumber(panel.funnelTotal("Received")).toBeGreaterThan(2);
  await panel.button("Open channel").click();
  await expect(panel.labelled("channel.coupling > channel.antennas")).toBeAttached();
  await panel.button("rx.combiner").click();
  await expectDrawn(panel.labelled("Probe of rx.combiner"));

  await addLooseMultiplier(panel, "In rx, not wired");
  await expect(panel.block("rx.equalizer").locator(".type")).toHaveText("alamouti_decoder");
  await expect(panel.block("rx.equalizer")).not.toHaveClass(/pending/);
});

test("a plain flowgraph with parts is edited, whatever their blocks are named", async ({ panel, server }) => {
  await openExample(panel, server, "coded-qpsk.toml");
  await expect(panel.framesOutOf("decoder")).toHaveText("20");
  await panel.button("decoder").click();
  await panel.radio("viterbi_hard").click();
  await expect(panel.block("decoder")).toContainText("viterbi_hard");
  await addLooseMultiplier(panel, "Not wired");
  await expect(panel.block("decoder")).toContainText("viterbi_hard");

  server.write("dotted.toml", server.read("coded-qpsk.toml").replaceAll('names = "*", ', ""));
  await panel.open("dotted.toml");
  for (const block of ["encode.puncturer", "decode.depuncturer"]) {
    await panel.button(block).click();
    await panel.button("Delete the block").click();
    await expect(panel.block(block)).toBeHidden();
  }
  await expect(panel.labelled("demapper > decode.decoder")).toBeAttached();
  await expect(panel.framesOutOf("decode.decoder")).toHaveText("20");
});

test("the Wi-Fi receiver offers its data decoder, and not those of its headers", async ({ panel }) => {
  await panel.open("wifi-ofdm");
  await panel.button("Try the decoder").click();
  await expect(panel.labelled("Details").getByRole("heading").first()).toHaveText("rx.decoder");
  await panel.labelled("Search the types that fit").fill("MAP decoder");
  await panel.labelled("Types found").getByRole("button", { name: "bcjr" }).click();
  await expect(panel.block("rx.decoder")).toContainText("bcjr");
  await expectNumber(panel.funnelTotal("FCS good")).toBeGreaterThan(2);
});

test("the palette finds a type by its other names, however they are spelled", async ({ panel, page }) => {
  await panel.radio("Add").click();
  const first = page.locator(".palette li").first();
  const types = {
    FFT: "dft",
    awgn: "noise",
    "Low-pass": "channel_filter",
    "cyclic prefix": "prefix_inserter",
  };
  for (const [query, type] of Object.entries(types)) {
    await panel.labelled("Search the blocks").fill(query);
    await expect(first.locator("b")).toHaveText(type);
  }
  await page.getByRole("combobox", { name: "Where" }).selectOption("Between rx.descrambler and quality");
  await panel.labelled("Search the blocks").fill("awgn");
  await expect(first).toContainText("Choose another place for noise");
});

test("the editor highlights tables that span lines, and marks a wrong frame field", async ({
  panel,
  page,
}) => {
  const text = `version = 2
[tables.modes]
by = ["$bits"] # a comment
columns = ["bits"]
rows = [
    [1],
]
[values]
bits = 1
[fields]
[blocks]
source = { type = "random_source",
    length = 4, rate = 20 }
cut = { type = "slice", from = "@lenght" }
sink = { type = "null_sink" }
`;
  await panel.radio("TOML").click();
  await panel.editor.press("Control+a");
  await page.keyboard.insertText(text);
  const piece = (exactly: string) => panel.editor.getByText(exactly, { exact: true }).first();
  const colourOf = (exactly: string) => piece(exactly).evaluate((span) => getComputedStyle(span).color);
  for (const heading of ["[tables.modes]", "[fields]"])
    await expect(piece(heading)).toHaveCSS("font-weight", "700");
  for (const key of ["type", "length", "rate", "cut"])
    expect(await colourOf(key)).toBe(await colourOf("version"));
  expect(await colourOf("20")).toBe(await colourOf("2"));
  expect(await colourOf('"slice"')).not.toBe(await colourOf("version"));

  await panel.editor.press("Control+Enter");
  await expect(panel.labelled("Cannot run")).toContainText("lenght");
  await expect(panel.editor.locator(".remark")).toContainText("lenght");
});
