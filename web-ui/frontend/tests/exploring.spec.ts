import { createHash } from "node:crypto";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { downloadOf, expect, expectDrawn, type Panel, pointIn, test } from "./panel";
import type { Server } from "./server";

/** Three equal slots at 8 Msps, each with a frame 1.5 MHz above the centre. The second is damaged. */
function record(server: Server) {
  const slots = ["first", "second", "third!"].map((text, index) => {
    const payload = Buffer.concat([Buffer.from(text), createHash("sha256").update(text).digest()]).toString(
      "hex",
    );
    server.run(
      "tx",
      "oqpsk-2450",
      "--payload",
      payload,
      "--sample-rate",
      "8M",
      "--offset",
      "1.5M",
      "-o",
      `${index}.cf32`,
    );
    const burst = Buffer.from(server.read(`${index}.cf32`), "latin1");
    if (index === 1) burst.fill(0, 8 * 5000, 8 * 7000);
    const slot = Buffer.alloc(8 * 40_000);
    burst.copy(slot, 8 * 12_000);
    return slot;
  });
  server.write("air_8Msps.cf32", Buffer.concat(slots));
}

async function explore(panel: Panel, file: string) {
  await panel.radio("recording").click();
  await panel.labelled("File").selectOption(file);
  await panel.button("Spectrogram and scan").click();
  return panel.plot("Spectrogram").locator(".u-over");
}

/** The time that the cursor reads at a share of the plot's width. */
async function timeAt(panel: Panel, across: number) {
  const { x, y } = await pointIn(panel.plot("Spectrogram").locator(".u-over"), across, 0.8);
  await panel.page.mouse.move(x + 1, y);
  await panel.page.mouse.move(x, y);
  return Number(
    /Time \(s\): (\S+)/.exec(await panel.plot("Spectrogram").locator(".readout").innerText())?.[1],
  );
}

test("a scan opens the right PHY, whose frames are boxes that a click follows @firefox", async ({
  panel,
  page,
  server,
}) => {
  record(server);
  const picture = await explore(panel, "air_8Msps.cf32");
  await expectDrawn(page.getByRole("img", { name: "Power" }));
  await expect(panel.button("Keys")).toBeInViewport({ ratio: 1 });
  await panel.button("Scan").click();
  await expect(panel.labelled("Findings")).toContainText(/2 frames\s*at 1\.(5|49)\d* MHz/, {
    timeout: 120_000,
  });
  await panel.button("Open oqpsk-2450").click();
  await expect(panel.opened).toHaveText("oqpsk-2450 (built-in)");
  await expect(page.locator(".recording .legend")).toContainText("2 good1 bad FCS");

  const { x, y } = await pointIn(picture, 0.5, 0.31);
  await page.mouse.click(x, y);
  await expect(panel.labelled("Followed frame")).toContainText("Frame 2 is lost at rx.fcs");
  await panel.button("Its details").click();
  await expect(panel.labelled("Frame").getByLabel("Octets")).toContainText("second");
});

test("a dragged box sets the span and the offset, and the view zooms and pans @firefox", async ({
  panel,
  page,
  server,
}) => {
  record(server);
  await panel.open("oqpsk-2450");
  const picture = await explore(panel, "air_8Msps.cf32");
  await expect(panel.labelled("Reading")).toHaveText("Every sample in view is shown.");
  await panel.radio("receive").click();
  await panel.drag(await pointIn(picture, 0.7, 0.05), await pointIn(picture, 0.95, 0.52));
  await expect.poll(async () => Number(await panel.labelled("From (s)").inputValue())).toBeCloseTo(0.0105, 3);
  expect(Math.abs(Number(await panel.labelled("Offset (Hz)").inputValue()) - 1.5e6)).toBeLessThan(60e3);
  await expect(page.locator(".recording .legend")).toContainText("1 good");
  await panel.radio("Frames").click();
  await expect(panel.rows).toHaveText([/good0\.0115.*third!/]);
  await panel.radio("Recording").click();

  await panel.drag(await pointIn(picture, 0.4, 0.5), await pointIn(picture, 0.6, 0.5));
  await expect.poll(() => timeAt(panel, 0.25)).toBeCloseTo(0.00675, 3.5);
  await panel.radio("pan").click();
  await panel.drag(await pointIn(picture, 0.75, 0.5), await pointIn(picture, 0.25, 0.5));
  await expect.poll(() => timeAt(panel, 0.25)).toBeCloseTo(0.00825, 3.5);
  await page.mouse.wheel(0, -240);
  await expect.poll(() => timeAt(panel, 0.75)).toBeCloseTo(0.009, 3.5);
  await panel.button("Whole file").click();
  await expect.poll(() => timeAt(panel, 0.2)).toBeCloseTo(0.003, 3.5);

  await panel.type("From (s)", "7");
  await expect(panel.labelled("Source").getByRole("alert")).toContainText("between 0 and 0.015");
});

test("each frame of a recording is listed once, whatever is probed, and alone in the capture", async ({
  panel,
  page,
  server,
}) => {
  record(server);
  await panel.open("oqpsk-2450");
  await expect(panel.funnelTotal("FCS good")).not.toHaveText("0");
  await explore(panel, "air_8Msps.cf32");
  await panel.type("Offset (Hz)", "1.5M");
  await panel.radio("Graph").click();
  for (const block of ["rx.pack", "rx.fcs"]) {
    await panel.block(block).click();
    await expect(panel.labelled(`Probe of ${block}`)).toContainText("Frame 1:");
    // A client of the API has the recording played again for its probe.
    expect((await panel.ask("GET", `probe/${block}`)).frame).toBeLessThanOrEqual(3);
  }
  await panel.radio("Frames").click();
  await expect(panel.rows).toHaveText([/^1good0\.0015/, /^2rx\.fcs: bad FCS0\.0065/, /^3good0\.0115/]);

  const capture = await downloadOf(page.getByText("Download pcap"));
  const read = (at: number) => (capture[0] === 0xa1 ? capture.readUInt32BE(at) : capture.readUInt32LE(at));
  const microseconds = [];
  for (let at = 24; at < capture.length; at += 16 + read(at + 8))
    microseconds.push(1e6 * read(at) + read(at + 4));
  expect(microseconds.map((time) => Math.round(time / 100))).toEqual([15, 65, 115]);
});

test("a file that the open PHY refuses can still be scanned", async ({ panel, server }) => {
  record(server);
  await panel.open("wifi-ofdm");
  await explore(panel, "air_8Msps.cf32");
  await expect(panel.labelled("Source").getByRole("alert")).toContainText("too low");
  await panel.button("Scan").click();
  await panel.button("Open oqpsk-2450").click({ timeout: 120_000 });
  await expect(panel.funnelTotal("FCS good")).toHaveText("2");
  await expect(panel.labelled("Source").getByRole("alert")).toBeHidden();
});

test("a file of 2 GB is shown before it has been read through", async ({ panel, page, server }) => {
  record(server);
  truncateSync(join(server.folder, "air_8Msps.cf32"), 2e9);
  // Only the quick tiles arrive, and the picture must do with those.
  await page.route(/thorough=true/, () => {});
  await explore(panel, "air_8Msps.cf32");
  await expect(page.getByText("31.25 s at 8 MHz")).toBeVisible();
  await expect.poll(() => timeAt(panel, 0.9)).toBeCloseTo(28.1, 0);
  await expect(async () => {
    await timeAt(panel, 0.99);
    await expect(panel.plot("Spectrogram")).toContainText("-200.0 dB", { timeout: 500 });
  }).toPass();
  await expect(panel.labelled("Reading")).toContainText("Still reading");
});
