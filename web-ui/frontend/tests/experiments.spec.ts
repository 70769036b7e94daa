import { expect, expectDrawn, expectNumber, test } from "./panel";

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

  const [, verb, , ...options] = (await page.locator(".command").innerText()).split(" ");
  const lines = server
    .run(verb, "tvws-nb-ofdm", ...options, "--json")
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
  await panel.open("wifi-ofdm", "my-wifi-ofdm.toml");
  await panel.radio("Transmitter tests").click();
  await panel.type("Frames", "20");
  await expect(panel.labelled("Verdict")).toContainText("Pass 20 frames");
  const mask = panel.labelled("Tests").getByRole("row", { name: /^mask/ }).getByRole("cell");
  await expectNumber(mask.nth(4)).toBeGreaterThan(0);
  await expectDrawn(page.getByRole("img", { name: "Spectrum and mask" }));

  await panel.type("Amplifier back-off (dB)", "-3");
  await expect(panel.labelled("Verdict")).toContainText("Fail");
  await expect(mask.nth(1)).toHaveText("fail");
  await expectNumber(mask.nth(4)).toBeLessThan(0);
});
