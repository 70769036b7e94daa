import { downloadInto, expect, expectNumber, expectShare, type Panel, pointIn, test } from "./panel";
import type { Server } from "./server";

function record(server: Server, name: string, frames: number, ...options: string[]) {
  server.run("tx", "oqpsk-2450", "--frames", String(frames), "--length", "12", "-o", name, ...options);
}

async function play(panel: Panel, file: string) {
  await panel.open("oqpsk-2450");
  await panel.radio("recording").click();
  await panel.labelled("File").selectOption(file);
}

test("a file shows how far it has played, and with Repeat its counts run on", async ({ panel, server }) => {
  record(server, "three.cf32", 3);
  const seconds = server.read("three.cf32").length / 8 / 4e6;
  await play(panel, "three.cf32");
  await expect(panel.labelled("Playback")).toHaveText(`Played all ${Number(seconds.toPrecision(3))} s`);
  await panel.labelled("Repeat").click();
  await expect(panel.labelled("Playback")).toContainText(/pass \d/);
  await expectNumber(panel.funnelTotal("Detected")).toBeGreaterThan(9);
  await expect(panel.labelled("Losses")).toHaveText("No frame is lost.");
  const { funnel, playback } = await panel.ask("GET", "status");
  expect([playback.pass - 1, playback.pass]).toContain(Math.floor(funnel.fcs_good / 3));
  expect(await panel.ask("GET", "frames")).toHaveLength(3);
});

test("progress rises while a long file plays", async ({ panel, server }) => {
  record(server, "long.cs8", 5000, "--gap", "0.002");
  await panel.ask("POST", "open", {
    name: "oqpsk-2450",
    source: { kind: "recording", path: "long.cs8", repeat: true },
  });
  const share = () => panel.labelled("Played").evaluate((bar: HTMLProgressElement) => bar.position);
  await expect.poll(async () => Math.abs((await share()) - 0.5), { intervals: [50] }).toBeLessThan(0.45);
});

test("a file that is recorded again gets a new spectrogram, and its old frames are marked", async ({
  panel,
  page,
  server,
}) => {
  record(server, "air_8Msps.cf32", 3, "--sample-rate", "8M");
  await play(panel, "air_8Msps.cf32");
  await panel.button("Spectrogram and scan").click();
  await expect(page.locator(".recording .legend")).toContainText("3 good");
  const levels = async () => {
    await expect(panel.labelled("Reading")).toContainText("Every sample");
    return downloadInto(server, panel.plot("Spectrogram").getByRole("button", { name: "CSV" }));
  };
  expect(await levels()).toBe("air_8Msps_spectrogram.csv");
  const before = server.read("air_8Msps_spectrogram.csv");

  // Of the same length, so that only its content tells.
  record(server, "air_8Msps.cf32", 3, "--sample-rate", "8M", "--offset", "2M");
  await expect(panel.labelled("Playback")).toContainText("The file has changed");
  await expect(page.locator(".recording .legend")).not.toContainText("good");
  await expect(async () => expect(server.read(await levels()) === before).toBe(false)).toPass();
  await panel.type("Offset (Hz)", "2M");
  await expect(page.locator(".recording .legend")).toContainText("3 good");
  await expect(panel.labelled("Playback")).not.toContainText("changed");
});

test("among thousands of frames, the spectrogram and a lost frame stay in sight", async ({
  panel,
  page,
  server,
}) => {
  record(server, "many.cs8", 3000);
  const samples = Buffer.from(server.read("many.cs8"), "latin1");
  await play(panel, "many.cs8");
  await expect(panel.funnelTotal("FCS good")).toHaveText("3000");
  const { sample, span } = (await panel.ask("GET", "frames?all=true"))[1500].fields;
  server.write("many.cs8", samples.fill(0, 2 * (sample + span - 1000), 2 * (sample + span - 300)));
  await panel.button("Start").click();
  await panel.button("Spectrogram and scan").click();
  await expect(page.locator(".recording .legend")).toContainText("2999 good1 bad FCS");
  await expect(panel.labelled("Reading")).toContainText("Every sample");

  await expectShare(panel.plot("Spectrogram"), [0xff, 0x4d, 0x5e]).toBeGreaterThan(0.0002);
  await expectShare(panel.plot("Spectrogram"), [0x4d, 0xff, 0x88]).toBeLessThan(0.05);
  const { x, y } = await pointIn(panel.plot("Spectrogram").locator(".u-over"), 0.502);
  await page.mouse.click(x, y);
  await expect(panel.labelled("Followed frame")).toContainText("Frame 1501 is lost");
});

test("a refused file keeps the fields that correct it, and messages name those", async ({
  panel,
  server,
}) => {
  record(server, "burst.cs16", 2, "--sample-rate", "8M");
  server.write(
    "odd_1ksps.wav",
    Buffer.concat([Buffer.alloc(40), Buffer.from(server.read("burst.cs16"), "latin1")]),
  );
  await play(panel, "odd_1ksps.wav");
  const alert = panel.labelled("Source").getByRole("alert");
  await expect(alert).toContainText("Header and Format read it as raw samples");
  await panel.labelled("Format").selectOption("cs16");
  await panel.type("Header (octets)", "40");
  await expect(alert).toContainText("Sample rate and Offset override them");
  await panel.type("Sample rate (Hz)", "5M");
  await expect(alert).toBeHidden();
  await expect(panel.labelled("Losses")).toContainText("check the PHY, Sample rate and Offset");
  await panel.type("Sample rate (Hz)", "8M");
  await expect(panel.funnelTotal("FCS good")).toHaveText("2");
});

test("warnings and the problems of a graph name controls too", async ({ panel, server }) => {
  server.run("tx", "wifi-ofdm", "--set", "tx_antennas=2", "--frames", "1", "-o", "two.npy");
  record(server, "plain.cf32", 3);
  await play(panel, "two.npy");
  await expect(panel.page.getByText("Lane picks another")).toBeVisible();
  await panel.labelled("File").selectOption("plain.cf32");
  await expect(panel.funnelTotal("FCS good")).toHaveText("3");
  expect(JSON.stringify((await panel.ask("POST", "measure", {})).result)).toContain("type it under Carrier");
  await panel.open("New flowgraph");
  const { problem } = await panel.ask("POST", "edit", { op: "add", block: "loose", type: "unpack" });
  expect(problem.help).toBe("wire it, or delete it");
});
