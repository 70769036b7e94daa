import { expect, expectNumber, test } from "./panel";

test("a block and its type show their frame fields", async ({ panel, page }) => {
  const fields = panel.labelled("Frame fields");
  await panel.button("rx.estimator").click();
  await expect(fields.getByLabel("Sets")).toContainText("snr_db number, dB");

  await panel.radio("Add").click();
  await panel.labelled("Search the blocks").fill("equalizer_mmse");
  await page.keyboard.press("Enter");
  await expect(fields.getByLabel("Needs")).toContainText("channel gain for each tone");
});

test("a setting without effect is warned of on every page", async ({ panel, page }) => {
  await expect(panel.labelled("Warnings")).toBeHidden();
  await page.getByText("Channel impairments").click();
  await panel.type("doppler_hz (Hz)", "100");
  for (const name of ["Graph", "Probes", "Frames", "Sweep", "Transmitter tests"]) {
    await panel.radio(name).click();
    await expect(panel.labelled("Warnings").getByText("fading_db").first()).toBeInViewport();
  }
});

test("a field that a stage does not set is warned of while the graph runs", async ({ panel, server }) => {
  server.write("lazy.py", "def process(x, frame):\n    return x[104:]\n");
  server.write(
    "lazy.toml",
    'version = 1\nextends = "wifi-ofdm"\n[rx.blocks]\nestimator = { type = "python", script = "lazy.py" }\n',
  );
  await panel.restart(server, "--allow-exec");
  await panel.open("lazy.toml");
  await expect(panel.labelled("Warnings")).toContainText("channel");
});

test("the funnel leaves out the stages that no block counts", async ({ panel, server }) => {
  const stages = panel.labelled("Funnel").getByRole("rowheader");
  await expect(stages).toHaveText(["Sent", "Detected", "Header good", "FCS good"]);
  server.copyExample("textbook.toml");
  await panel.open("textbook.toml");
  await expect(stages).toHaveText(["Sent", "Received"]);
  await expectNumber(panel.funnelTotal("Received")).toBeGreaterThan(0);
  await expect(panel.labelled("Losses")).toHaveText("No frame is lost.");
});

test("each received frame is listed with its power", async ({ panel }) => {
  await panel.open("sun-fsk");
  await panel.radio("Frames").click();
  const frames = panel.labelled("Received frames");
  await expect(frames.getByRole("columnheader").nth(5)).toHaveText("Power dBFS");
  await expectNumber(frames.getByRole("row").nth(1).getByRole("cell").nth(5)).toBeCloseTo(0, -0.5);
});
