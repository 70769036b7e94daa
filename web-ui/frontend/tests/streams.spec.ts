import { expect, expectDrawn, expectNumber, expectPeak, test } from "./panel";

test("a spectrum follows a running tone, and a translating filter from the palette", async ({
  panel,
  page,
  server,
}) => {
  server.copyExample("spectrum-monitor.toml");
  await panel.open("spectrum-monitor.toml");
  await panel.type("seconds (s)", "1000");
  const expectPeakAt = expectPeak(panel.labelled("Probe of spectrum").getByRole("img", { name: "Spectrum" }));
  // 125 kHz, between -500 and 500.
  await expectPeakAt(62.5);

  await panel.button("air.tone").click();
  await panel.type("hz (Hz)", "-200k");
  await panel.button("spectrum").click();
  await expectPeakAt(30);

  await panel.button("head").click();
  await panel.radio("Add").click();
  await panel.labelled("Search the blocks").fill("xlating");
  await panel.button("futuresdr_xlating_fir").click();
  await panel.labelled("hz (Hz)").fill("-250k");
  await panel.labelled("decimation").fill("4");
  await panel.button("Add the block").click();
  await expect(panel.labelled("Probe of futuresdr_xlating_fir")).toBeVisible();
  await panel.button("spectrum").click();
  // 50 kHz, between -125 and 125.
  await expectPeakAt(70);
  await panel.radio("Waterfall").click();
  await expect(page.getByRole("img", { name: "Waterfall" })).toBeVisible();
});

test("real samples have their own views, and spectra from 0 Hz", async ({ panel, page, server }) => {
  server.write(
    "tone.toml",
    `version = 2
[blocks]
tone = { type = "signal_source", gives = "reals", hz = 6e3, sample_rate = 48e3 }
clock = { type = "throttle" }
spectrum = { type = "spectrum", size = 256 }
sink = { type = "null_sink" }
`,
  );
  await panel.open("tone.toml");
  const expectPeakAt = expectPeak(page.getByRole("img", { name: "Spectrum", exact: true }));
  await expectPeakAt(25);
  await panel.button("clock").click();
  await expectDrawn(page.getByRole("img", { name: "over time" }));
  await panel.radio("Histogram").click();
  await expect(page.getByRole("img", { name: /^Histogram of \d+ reals$/ })).toBeVisible();
  await panel.radio("Spectrum").click();
  await expectPeakAt(25);
});

test("one of many copies is drawn, and a list chooses which", async ({ panel, page, server }) => {
  server.copyExample("zigbee-sniffer.toml");
  await panel.open("zigbee-sniffer.toml");
  const labels = page.locator('[data-block$=".label"]');
  await expect(labels).toHaveCount(1);
  await panel.button("listeners_0.label").click();
  await panel.labelled("Copy of listeners").selectOption("4");
  await expect(panel.labelled("Probe of listeners_4.label")).toBeVisible();
  await expectNumber(panel.framesOutOf("listeners_4.label")).toBe(2);
  await panel.labelled("Copy of listeners").selectOption("all");
  await expect(labels).toHaveCount(16);
});
