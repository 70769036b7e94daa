import { expect, expectNumber, test } from "./panel";

test("a newcomer lowers the SNR, sees where frames fail, and swaps the decoder", async ({ panel }) => {
  await expectNumber(panel.funnelTotal("FCS good")).toBeGreaterThan(5);
  await expect(panel.labelled("Losses")).toHaveText("No frame is lost.");
  await expect(panel.block("rx.fcs")).toBeInViewport({ ratio: 1 });

  await panel.labelled("SNR slider").fill("-3");
  await expect(panel.labelled("Losses")).toContainText(/\d+ lost at rx\.fcs: bad FCS/);
  await expect(panel.block("rx.fcs")).toHaveClass(/failing/);
  await expect(panel.block("rx.decoder")).not.toHaveClass(/failing/);
  await expectNumber(panel.errorRate).toBeGreaterThan(80);

  // Here soft decisions get the frames through, and hard ones do not.
  await panel.labelled("SNR slider").fill("-0.5");
  await expectNumber(panel.errorRate).toBeLessThan(20);
  await panel.button("Try the decoder").click();
  await panel.radio("viterbi_hard").click();
  await expect(panel.block("rx.decoder")).toContainText("viterbi_hard");
  await expectNumber(panel.errorRate).toBeGreaterThan(50);

  await panel.button("Undo").click();
  await expect(panel.radio("viterbi")).toBeChecked();
  await expectNumber(panel.errorRate).toBeLessThan(20);
});

test("frames that are never noticed are laid to the detector", async ({ panel }) => {
  await panel.type("SNR (dB)", "-15");
  await expect(panel.labelled("Losses")).toContainText("lost at rx.detector: not detected");
  await panel.labelled("Losses").getByRole("button", { name: "rx.detector" }).click();
  await expect(panel.labelled("Details").getByRole("heading").first()).toHaveText("rx.detector");
});

test("a bad header is counted once, at the stage that finds it", async ({ panel }) => {
  await panel.open("cmb-oqpsk");
  await panel.type("SNR (dB)", "-4");
  const rejects = (path: string) => panel.block(path).getByTitle("Frames rejected");
  await expect(rejects("rx.framer")).toBeVisible();
  await panel.button("Stop").click();
  await expect(panel.labelled("Funnel")).toContainText("whole run");
  await panel.button("Open rx.framer").click();

  const total = async (step: string) => parseInt(await panel.funnelTotal(step).innerText());
  await expect(async () => {
    const badHeaders = (await total("Detected")) - (await total("Header good"));
    expect(await rejects("rx.hcs").innerText()).toBe(`✕${badHeaders}`);
    expect(await panel.labelled("Losses").innerText()).not.toContain("bad header");
  }).toPass();
  await expect(panel.block("rx.hcs")).toHaveClass(/failing/);
});

test("the SNR is set and the decoder swapped by keyboard alone", async ({ panel, page }) => {
  await page.keyboard.press("n");
  await page.keyboard.press("ArrowLeft");
  await expect(panel.labelled("SNR (dB)")).toHaveValue("19.5");

  // Unlike a click, a key does not wait for the graph to be laid out.
  await expect(panel.block("rx.decoder")).toBeInViewport();
  await page.keyboard.press("g");
  await page.keyboard.press("ArrowDown");
  const isThere = () => panel.block("rx.decoder").evaluate((block) => block.contains(document.activeElement));
  for (let presses = 0; presses < 100 && !(await isThere()); presses++)
    await page.keyboard.press("ArrowRight");
  await page.keyboard.press("Enter");
  await expect(panel.radio("viterbi")).toBeChecked();
  await page.keyboard.press("i");
  await page.keyboard.press("ArrowRight");
  await expect(panel.block("rx.decoder")).toContainText("viterbi_hard");

  await page.keyboard.press("Control+z");
  await expect(panel.block("rx.decoder")).not.toContainText("viterbi_hard");
});

test("a parameter applies live, and a refused one leaves the graph running", async ({ panel }) => {
  await panel.labelled("mcs").selectOption("4");
  await panel.radio("Frames").click();
  const newest = panel.labelled("Received frames").getByRole("row").nth(1);
  await expect(newest).toContainText("MCS4");

  await panel.type("seed", "9999");
  await expect(panel.labelled("Parameters").getByRole("alert")).toContainText("511");
  await panel.type("seed", "77");
  await expect(panel.labelled("Frame").locator("dl")).toContainText("seed77");

  await panel.button("Stop").click();
  await expect(panel.labelled("Condition")).toHaveText("Stopped");
  await panel.button("Start").click();
  await expect(panel.labelled("Condition")).toHaveText("Running");
});

test("the theme follows the system until one is chosen", async ({ panel, page }) => {
  const body = page.locator("body");
  await page.emulateMedia({ colorScheme: "dark" });
  await expect(body).toHaveCSS("background-color", "rgb(23, 28, 37)");
  await panel.button("Light").click();
  await page.reload();
  await expect(panel.button("Dark")).toBeVisible();
  await expect(body).toHaveCSS("background-color", "rgb(255, 255, 255)");
});
