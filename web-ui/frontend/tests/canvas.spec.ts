import { expect, expectDrawn, expectNumber, expectPeak, type Panel, pointIn, test } from "./panel";
import type { Server } from "./server";

const CHAIN = `version = 2

[blocks]
source = { type = "random_source", length = 4, rate = 20 }
# Eight bits an octet.
unpack = { type = "unpack" }
mapper = { type = "mapper", constellation = "bpsk" }
sink = { type = "null_sink" }
`;

async function openChain(panel: Panel, server: Server) {
  server.write("chain.toml", CHAIN);
  await panel.open("chain.toml");
  await expectNumber(panel.framesOutOf("mapper")).toBeGreaterThan(0);
}

const names = (panel: Panel) => panel.page.locator(".block .name");
const wire = (panel: Panel, from: string, to: string) =>
  panel.block(from).locator(".source").dragTo(panel.button(to).first(), { steps: 5 });

/** Drags a type from the palette to a point of the window. */
async function drop(panel: Panel, query: string, type: string, point: { x: number; y: number }) {
  await panel.radio("Add").click();
  await panel.labelled("Search the blocks").fill(query);
  const count = await names(panel).count();
  await panel.drag(
    await pointIn(panel.labelled("Details").getByRole("button", { name: type, exact: true })),
    point,
  );
  await expect.poll(() => names(panel).count()).toBeGreaterThan(count);
}

async function select(panel: Panel, first: string, ...others: string[]) {
  await panel.button(first).click();
  for (const other of others) await panel.button(other).click({ modifiers: ["Control"], delay: 50 });
  await expect(panel.page.locator(".block.selected")).toHaveCount(1 + others.length);
}

test("an FM receiver is built on an empty canvas, tuned by a slider and watched on a waterfall", async ({
  panel,
  page,
  server,
}) => {
  // A station 200 kHz above the centre, which plays a tone of 10 kHz.
  server.write(
    "station.toml",
    `version = 2
[blocks]
tone = { type = "signal_source", gives = "reals", hz = 10e3, amplitude = 0.5, sample_rate = 1e6, samples = 100000 }
modulator = { type = "fm_modulator", deviation = 75e3 }
shift = { type = "mixer", hz = 200e3 }
noise = { type = "noise", snr_db = 20 }
file = { type = "file_sink", path = "second.cs8" }`,
  );
  server.run("run", "station.toml");
  server.write(
    "air_1Msps.cs8",
    Buffer.concat(Array(900).fill(Buffer.from(server.read("second.cs8"), "latin1"))),
  );
  await panel.open("New flowgraph");
  await panel.button("source").click();
  await page.keyboard.press("Control+a");
  await page.keyboard.press("Delete");
  await expect(panel.labelled("Cannot run")).toContainText("no blocks yet");

  const at = (across: number, down: number) => pointIn(page.locator(".canvas"), across, down);
  await drop(panel, "file", "file_source", await at(0.15, 0.1));
  await drop(panel, "mixer", "mixer", await at(0.65, 0.1));
  await drop(panel, "fir", "fir", await at(0.15, 0.3));
  await drop(panel, "quadrature", "fm_demodulator", await at(0.45, 0.3));
  await drop(panel, "null", "null_sink", await at(0.75, 0.3));
  const row = ["throttle", "mixer", "fir", "fm_demodulator", "null_sink"];
  for (const [index, to] of row.slice(1).entries()) {
    await wire(panel, row[index], to);
    await expect(panel.labelled(`${row[index]} > ${to}`)).toBeAttached();
  }
  await expect(panel.labelled("Cannot run")).toBeHidden();
  await expect(panel.labelled("Condition")).toHaveText("Running");

  await panel.button("mixer").dblclick();
  await panel.button("Slider for mixer.hz").click();
  await expect(panel.labelled("from")).toHaveValue("-500k");
  const expectPeakAt = expectPeak(page.getByRole("img", { name: "Spectrum", exact: true }));
  await expectDrawn(page.getByRole("img", { name: "Spectrum", exact: true }));
  const { epoch } = await panel.ask("GET", "status");
  const slider = panel.labelled("mixer.hz slider");
  await panel.drag(await pointIn(slider), await pointIn(slider, 0.31));
  await expect.poll(async () => Math.abs(Number(await slider.inputValue()) + 200e3)).toBeLessThan(20e3);

  await panel.button("fm_demodulator").click();
  await panel.radio("Spectrum").click();
  // 10 kHz, between 0 and 500.
  await expectPeakAt(2);
  await panel.radio("Waterfall").click();
  await expectDrawn(page.getByRole("img", { name: "Waterfall" }));
  expect((await panel.ask("GET", "status")).epoch, "tuning must not restart the graph").toBe(epoch);
  await panel.button("Undo").click();
  await expect(slider).toHaveValue("0");
});

test("blocks are moved and the view is zoomed, and the saved places change nothing that runs @firefox", async ({
  panel,
  page,
  server,
}) => {
  await openChain(panel, server);
  const { epoch } = await panel.ask("GET", "status");
  const [mapper, sink] = [await pointIn(panel.block("mapper")), await pointIn(panel.block("sink"))];
  await panel.drag(mapper, { x: mapper.x - 100, y: mapper.y + 200 });
  await expect(panel.labelled("Unsaved")).toBeVisible();
  const drop = async () => (await pointIn(panel.block("mapper"))).y - (await pointIn(panel.block("sink"))).y;
  expect(await drop()).toBeGreaterThan(160);
  expect((await pointIn(panel.block("sink"))).y).toBe(sink.y);
  expect((await panel.ask("GET", "status")).epoch).toBe(epoch);
  await panel.button("Save").click();
  await expect.poll(() => server.read("chain.toml")).toMatch(/\[panel\.places\][^]*mapper = \[\d+, \d+\]/);
  expect(server.read("chain.toml").startsWith(CHAIN)).toBe(true);
  expect(server.run("check", "chain.toml")).toContain("no problems");
  await page.reload();
  await expect.poll(drop).toBeGreaterThan(160);

  const width = async () => (await panel.block("sink").boundingBox())!.width;
  const usual = await width();
  await panel.button("Zoom in").click();
  await expect.poll(width).toBeCloseTo(1.25 * usual, 0);
  await panel.drag(
    await pointIn(page.locator(".canvas"), 0.9, 0.9),
    await pointIn(page.locator(".canvas"), 0.1, 0.2),
  );
  await expect(panel.block("source")).not.toBeInViewport();
  await panel.button("Fit").click();
  await expect(panel.block("source")).toBeInViewport({ ratio: 1 });
  await panel.button("Tidy").click();
  await expect.poll(drop).toBe(0);
  expect((await panel.ask("GET", "state")).text).toBe(CHAIN);
});

test("several blocks are selected, copied, pasted and deleted, each as one step @firefox", async ({
  panel,
  page,
  server,
}) => {
  await openChain(panel, server);
  await page.keyboard.down("Shift");
  await panel.drag(
    await pointIn(panel.block("mapper"), 1.08, 2),
    await pointIn(panel.block("unpack"), -0.08, -0.15),
  );
  await page.keyboard.up("Shift");
  await expect(panel.labelled("Details")).toContainText("2 blocks");
  await page.keyboard.press("Control+d");
  await expect(panel.labelled("unpack_2 > mapper_2")).toBeAttached();
  expect((await panel.ask("GET", "state")).text).toContain(
    'mapper_2 = { type = "mapper", constellation = "bpsk" }',
  );
  await page.keyboard.press("Control+z");
  await expect(names(panel)).toHaveCount(4);

  await select(panel, "unpack", "mapper");
  await page.keyboard.press("Control+c");
  await page.keyboard.press("Delete");
  await expect(names(panel)).toHaveText(["source", "sink"]);
  await expect(panel.button("source")).toBeFocused();
  await page.keyboard.press("Control+z");
  await expect(names(panel)).toHaveCount(4);

  await panel.open("New flowgraph");
  await panel.button("Paste").click();
  await wire(panel, "source", "unpack");
  await expect(panel.labelled("source > unpack")).toBeAttached();
  await wire(panel, "mapper", "sink");
  await expect(panel.labelled("Cannot run")).toBeHidden();
  await panel.button("mapper").click();
  await expect(panel.labelled("Probe of mapper")).toContainText("128 samples");
});

test("a selection becomes a part, which is entered, edited and left", async ({ panel, page, server }) => {
  await openChain(panel, server);
  await select(panel, "source", "mapper");
  await panel.button("Make a part").click();
  await panel.type("Name of the part", "modem");
  await expect(panel.dialog("Make a part")).toContainText("a part has one output");
  await panel.answer("Make a part", "Cancel");

  await page.keyboard.press("Escape");
  await select(panel, "unpack", "mapper");
  await page.keyboard.press("Control+g");
  await panel.type("Name of the part", "modem");
  await expect(names(panel)).toHaveText(["source", "modem", "sink"]);
  await panel.button("modem").dblclick();
  await expect(names(panel)).toHaveText(["unpack", "mapper"]);
  await drop(
    panel,
    "scrambler",
    "scrambler",
    await pointIn(panel.labelled("unpack > mapper").locator(".arrow")),
  );
  await expect(names(panel)).toHaveText(["unpack", "scrambler", "mapper"]);
  await expectNumber(panel.framesOutOf("scrambler")).toBeGreaterThan(0);
  await panel.button("Whole graph").click();
  await expect(names(panel)).toHaveText(["source", "modem", "sink"]);

  await panel.button("Save").click();
  await expect
    .poll(() => server.read("chain.toml"))
    .toMatch(/\[modem\.blocks\]\n# Eight bits an octet\.\nunpack[^[]*scrambler/);
  server.write(
    "other.toml",
    'version = 2\n[blocks]\na = { type = "random_source", length = 1, frames = 3 }\nb = { use = "chain.toml:modem" }\nc = { type = "null_sink" }',
  );
  expect(server.run("show", "other.toml", "--flat")).toContain("b.unpack > b.scrambler");
  server.run("run", "other.toml");
});

test("blocks of a receiver become a part while its frames go on", async ({ panel }) => {
  await select(panel, "rx.gather", "rx.unfill", "rx.outer");
  await panel.button("Make a part").click();
  await panel.type("Name of the part", "reed_solomon");
  await expect(panel.block("rx.outer")).toBeHidden();
  await expectNumber(panel.framesOutOf("rx.reed_solomon")).toBeGreaterThan(2);
  await expect(panel.labelled("Losses")).toHaveText("No frame is lost.");
  await panel.button("tx").dblclick();
  await expect(panel.block("tx.mapper")).toBeVisible();
  await expect(panel.block("rx.fcs")).toBeHidden();
  await panel.page.keyboard.press("Escape");
  await expect(panel.button("tx")).toBeFocused();
});

test("a wire that does not fit is red, says why, and offers the converter @firefox", async ({
  panel,
  server,
}) => {
  await openChain(panel, server);
  await expect(panel.block("mapper").getByTitle("Takes bits")).toBeAttached();
  await wire(panel, "source", "mapper");
  const why = "source gives octets, but mapper takes bits";
  await expect(panel.labelled("source > mapper").locator(".react-flow__edge-path")).toHaveCSS(
    "stroke",
    "rgb(204, 36, 49)",
  );
  await expect(panel.labelled("Fault of source > mapper")).toContainText(why);
  await expect(panel.labelled("Cannot run")).toContainText(why);
  await panel.button("unpack").press("Enter");
  await panel.button("Delete the block").click();
  await expect(panel.block("unpack")).toBeHidden();
  await panel.button("Insert unpack").click();
  await expect(panel.labelled("Cannot run")).toBeHidden();
  await panel.button("Undo").click();
  await expect(panel.labelled("Fault of source > mapper")).toBeVisible();
  await expect(panel.block("unpack")).toBeHidden();
});

test("the palette is by subject, and a new source is paced", async ({ panel, page }) => {
  await panel.open("New flowgraph");
  await panel.radio("Add").click();
  await page.getByText("Error correction").click();
  await expect(panel.button("viterbi")).toBeVisible();
  await expect(panel.button("signal_source")).toBeHidden();
  await drop(panel, "signal", "signal_source", await pointIn(page.locator(".canvas"), 0.2, 0.4));
  await wire(panel, "throttle", "sink");
  await panel.button("source").click();
  await page.keyboard.press("Delete");
  await expect(panel.labelled("Cannot run")).toBeHidden();

  const taken = async () => {
    const { blocks, time } = await panel.ask("GET", "status");
    return { time, samples: blocks.at(-1).items_in };
  };
  const before = await taken();
  await expect.poll(async () => (await taken()).samples).toBeGreaterThan(before.samples + 2e6);
  const after = await taken();
  expect((after.samples - before.samples) / (after.time - before.time)).toBeLessThan(2e6);
});
