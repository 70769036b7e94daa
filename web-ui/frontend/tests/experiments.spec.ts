import { downloadOf, expect, expectDrawn, expectNumber, test } from "./panel";

test("a sweep compares two decoders, and counts as the command line does", async ({
  panel,
  page,
  server,
}) => {
  await panel.radio("Sweep").click();
  await expect(panel.labelled("Values, with commas")).toHaveValue("viterbi,viterbi_hard");
  await panel.labelled("From:step:to").fill("-3:1:2");
  await panel.type("Frames", "20");
  await expect(panel.labelled("Progress")).toHaveText("Done: 12 of 12 points", { timeout: 120_000 });
  await expectDrawn(page.getByRole("img", { name: "2 error-rate curves" }));

  const crossings = await panel.labelled("Crossings").locator("tbody td:nth-child(2)").allInnerTexts();
  const [soft, hard] = crossings.map(parseFloat);
  expect(hard - soft).toBeGreaterThan(1);
  expect(hard - soft).toBeLessThan(3);

  const [, ...words] = (await page.locator(".command").innerText()).split(" ");
  const lines = server
    .run(...words, "--json")
    .trim()
    .split("\n");
  const points = lines.map((line) => JSON.parse(line)).filter(({ kind }) => kind === "point");
  const lost = points
    .filter(({ variant }) => variant.endsWith("hard"))
    .sort((a, b) => a.snr_db - b.snr_db)
    .map(({ sent, received }) => `${sent - received}/${sent}`);
  await expect(panel.labelled("Points").locator("tbody td:nth-child(3)")).toHaveText(lost);
});

test("a long sweep can be stopped, and keeps what it has counted", async ({ panel }) => {
  await panel.radio("Sweep").click();
  await panel.labelled("From:step:to").fill("10");
  await panel.type("Frames", "10M");
  await expect(panel.labelled("Points")).toContainText(/0\/\d+/);
  await panel.button("Stop the sweep").click();
  await expect(panel.labelled("Progress")).toContainText("Stopped");
  await expect(panel.labelled("Points")).toContainText(/0\/\d+/);
});

test("the transmitter passes its tests, but breaks the mask with a saturated amplifier", async ({
  panel,
  page,
}) => {
  await panel.open("wifi-ofdm");
  await panel.radio("Transmitter tests").click();
  await panel.type("Frames", "20");
  await expect(panel.labelled("Verdict")).toContainText(/^Pass .*20 frames of wifi-ofdm --simulate/);
  const mask = panel.labelled("Tests").getByRole("row", { name: /^mask/ }).getByRole("cell");
  await expectNumber(mask.nth(4)).toBeGreaterThan(0);
  await expectDrawn(page.getByRole("img", { name: "Spectrum and mask" }));

  await panel.type("Amplifier back-off (dB)", "-3");
  await expect(panel.labelled("Verdict")).toContainText("Fail");
  await expect(mask.nth(1)).toHaveText("fail");
  await expectNumber(mask.nth(4)).toBeLessThan(0);
});

test("a sweep takes settings of its own, warns of an idle one, and downloads as PNG and PDF", async ({
  panel,
  page,
}) => {
  await panel.radio("Sweep").click();
  await panel.labelled("From:step:to").fill("10");
  await panel.labelled("Set").fill("mcs=2; channel.doppler_hz=100");
  await panel.type("Frames", "5");
  await expect(panel.labelled("Progress")).toContainText("Done");
  await expect(page.locator(".command")).toContainText("--set mcs=2 --set channel.doppler_hz=100");
  await expect(panel.labelled("Warnings of the sweep")).toContainText("fading_db");

  for (const [name, magic] of [
    ["PNG", "\x89PNG"],
    ["PDF", "%PDF"],
  ]) {
    const file = await downloadOf(page.getByRole("link", { name }));
    expect(file.toString("latin1", 0, 4)).toBe(magic);
  }
});

test("what cannot be measured is neither a pass nor a fail", async ({ panel, page }) => {
  const verdict = panel.labelled("Verdict");
  await panel.radio("Transmitter tests").click();
  // The standard asks for 20 frames to judge the EVM by.
  await panel.type("Frames", "4");
  await expect(verdict).toContainText(/^Incomplete \d of \d tests not measurable/);
  await expect(panel.labelled("Tests").getByRole("row", { name: /^EVM/ })).toContainText("not measurable");

  await panel.type("Noise: SNR (dB)", "-30");
  await expect(page.getByRole("alert")).toContainText("there is no frame to measure");
  await expect(verdict).toBeHidden();
});

test("EVM by the standard's procedure is for OFDM, and FSK has an eye instead", async ({ panel, page }) => {
  const method = page.getByRole("combobox", { name: "EVM method" });
  await panel.open("wifi-ofdm");
  await panel.radio("Transmitter tests").click();
  await method.selectOption("standard");
  await panel.labelled("Length (octets)").last().fill("200");
  await panel.type("Frames", "20");
  await expect(panel.labelled("Verdict")).toContainText("EVM by the standard's procedure");

  await panel.open("sun-fsk");
  await panel.button("Run the tests").click();
  await expect(page.getByRole("alert")).toContainText("OFDM");
  await method.selectOption("receiver");
  await panel.button("Run the tests").click();
  await expect(panel.labelled("Tests").getByRole("row", { name: /^zero crossing/ })).toContainText(/pass.*%/);
});

test("a sweep's metrics have their tables and plots, and a kept result opens", async ({
  panel,
  page,
  server,
}) => {
  await panel.radio("Sweep").click();
  await panel.labelled("From:step:to").fill("-20,10");
  await panel.labelled("Metrics").fill("true_evm_db, detection");
  await page.getByRole("combobox", { name: "Add a metric" }).selectOption("false_alarms");
  await panel.type("Frames", "20");
  await expect(panel.labelled("Progress")).toHaveText("Done: 4 of 4 points", { timeout: 120_000 });
  const means = panel.labelled("Means of true_evm_db").locator("tbody td:nth-child(2)");
  await expect(means).toHaveText(["no value", /^-(9|10)\.\d+$/]);
  await panel.labelled("Plot of").selectOption("detection against false_alarms");
  await expectDrawn(page.getByRole("img", { name: "detection against false_alarms, 4 points" }));

  server.run(..."sweep wifi-a --snr 5 --frames 30 --metric papr_db -o peaks.json".split(" "));
  await page.getByText("A result from a file").click();
  await panel.type("Result file", "peaks.json");
  await panel.labelled("Plot of").selectOption("CCDF of papr_db");
  await expectDrawn(page.getByRole("img", { name: "CCDF of papr_db" }));
});
