import { downloadInto, expect, type Panel, test } from "./panel";

async function openTwoStreams(panel: Panel) {
  await panel.open("wifi-ofdm");
  await panel.labelled("format").selectOption("ht");
  await panel.type("mcs", "11");
}

test("the streams' constellations stand side by side, each under its name", async ({ panel }) => {
  await openTwoStreams(panel);
  const probe = panel.labelled("Probe of rx.mimo_evm");
  for (const page of ["Graph", "Probes"]) {
    await panel.radio(page).click();
    const [first, second] = [0, 1].map((stream) => probe.getByRole("region", { name: `Stream ${stream}` }));
    await second.scrollIntoViewIfNeeded();
    for (const lane of [first, second]) await expect(lane.getByRole("img")).toBeInViewport({ ratio: 0.99 });
    const [left, right] = [(await first.boundingBox())!, (await second.boundingBox())!];
    expect(right.y).toBe(left.y);
    expect(right.x).toBeGreaterThanOrEqual(left.x + left.width);
    await expect(probe.getByRole("radiogroup", { name: "Lane" })).toBeHidden();
  }
  await expect(panel.labelled("Probe of rx.dc").getByRole("radio", { name: "Antenna 1" })).toBeAttached();
});

test("a recording of two streams is first probed after the MIMO detector", async ({ panel, server }) => {
  server.run("tx", "wifi-ofdm", "--set", "format=ht", "--set", "mcs=11", "--frames", "1", "-o", "two.npy");
  await panel.open("wifi-ofdm");
  await panel.radio("recording").click();
  await panel.labelled("File").selectOption("two.npy");
  await panel.radio("Probes").click();
  await expect(panel.labelled("Probe of rx.mimo_evm").getByLabel(/Constellation of/)).toHaveCount(2);
  await expect(panel.labelled("Playback")).toContainText("Played all");
});

test("the channel matrix downloads with its dimensions, and files have telling names", async ({
  panel,
  server,
}) => {
  await openTwoStreams(panel);
  await panel.labelled("rx_antennas").selectOption("3");
  const probe = panel.labelled("Probe of rx.mimo_evm");
  await probe.getByRole("radio", { name: "Channel" }).click();
  await expect(probe.getByLabel("Antenna and stream").locator("option")).toHaveCount(6);
  await probe.getByRole("button", { name: "Hold" }).click();
  await probe.getByLabel("Antenna and stream").selectOption("Antenna 2, stream 1");

  const matrix = await downloadInto(server, probe.getByRole("button", { name: "3 × 2 × 56 as .npy" }));
  expect(matrix).toMatch(/^wifi-ofdm_frame-\d+_rx-mimo_evm_channel\.npy$/);
  const table = await downloadInto(server, probe.getByRole("button", { name: "CSV" }));
  expect(table).toMatch(/^wifi-ofdm_frame-\d+_rx-mimo_evm_channel-estimate-antenna-2-stream-1\.csv$/);
  const file = Buffer.from(server.read(matrix), "latin1");
  expect(file.toString("latin1", 0, 128)).toMatch(/^.NUMPY.*'<c8'.*'shape': \(3, 2, 56,\)\} *\n$/s);
  expect(file).toHaveLength(128 + 8 * 3 * 2 * 56);
  const last = [8, 4].map((back) => file.readFloatLE(file.length - back));
  const [, , phase] = server.read(table).trim().split("\n").at(-1)!.split(",");
  expect((180 / Math.PI) * Math.atan2(last[1], last[0])).toBeCloseTo(Number(phase), 2);

  await probe.getByRole("radio", { name: "Constellation" }).click();
  const picture = probe.getByRole("region", { name: "Stream 1" }).getByRole("button", { name: "PNG" });
  expect(await downloadInto(server, picture)).toMatch(/_rx-mimo_evm_Stream-1_constellation\.png$/);
});
