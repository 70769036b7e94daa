import { downloadOf, expect, expectNumber, test } from "./panel";

const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

test("a recording is decoded, and its frames download as pcap", async ({ panel, page, server }) => {
  const payload = Buffer.from("from a recording");
  server.run("tx", "oqpsk-2450", "--payload", payload.toString("hex"), "-o", "burst.cf32");
  await panel.radio("recording").click();
  await panel.labelled("File").selectOption("burst.cf32");
  // The wrong PHY finds nothing, and the panel says what to check.
  await expect(panel.labelled("Losses")).toContainText("check the PHY");

  await panel.open("oqpsk-2450");
  await expect(panel.funnelTotal("FCS good")).toHaveText("1");
  await panel.button("rx.pack").click();
  await expect(panel.labelled("Probe of rx.pack")).toContainText("66 72 6f 6d 20 61 20 72 from a r");

  await panel.radio("Frames").click();
  await expect(panel.labelled("Frame")).toContainText("Frame 1 good");
  await expect(panel.labelled("Frame").getByLabel("Octets")).toContainText("from a recording");
  const capture = await downloadOf(page.getByText("Download pcap"));
  expect(capture.subarray(0, 4).toString("hex")).toMatch(/^(a1b2c3d4|d4c3b2a1|a1b23c4d|4d3cb2a1|0a0d0d0a)$/);
  expect(capture.includes(payload)).toBe(true);
});

test("a typed payload comes back, and its markup stays text", async ({ panel, page }) => {
  await panel.type("Payload", MARKUP);
  await expect(panel.labelled("Arrival")).toContainText(`Received ${MARKUP}`);
  await panel.radio("Frames").click();
  await panel.radio("Typed").click();
  await expect(panel.labelled("Received frames").getByRole("row").nth(1)).toContainText(MARKUP);
  await expect(panel.labelled("Frame").getByLabel("Octets")).toContainText("3c 69 6d 67");
  await expect(page.locator("img, b:text-is('bold')")).toHaveCount(0);

  await panel.radio("hex").click();
  await panel.type("Payload", "not hex");
  await expect(panel.labelled("Send a payload").getByRole("alert")).toContainText("hex");
});

test("frames pass through the simulated radio", async ({ panel }) => {
  await panel.radio("radio").click();
  await panel.labelled("Device").selectOption("driver=sim");
  await expect(panel.block("radio_source")).toBeVisible();
  await expect(panel.labelled("Transmit")).toBeChecked();
  await panel.type("Payload", "over the air");
  await expect(panel.labelled("Arrival")).toContainText("Received over the air");
  await expectNumber(panel.funnelTotal("FCS good")).toBeGreaterThan(1);
});

test("a channel impairment shows in the frames", async ({ panel, page }) => {
  await page.getByText("Channel impairments").click();
  await panel.type("cfo_hz (Hz)", "5k");
  await panel.radio("Frames").click();
  const offset = panel.labelled("Frame").locator("dt:text-is('cfo_hz') + dd");
  await expectNumber(offset).toBeCloseTo(5000, -2);
});
