import { downloadOf, expect, expectDrawn, pointIn, test } from "./panel";

test("a plot has a readout, a zoom, a larger view and exports @firefox", async ({ panel, page }) => {
  await panel.button("rx.dc").click();
  const plot = panel.plot("Spectrum").first();
  const axes = plot.locator(".u-over");
  await expectDrawn(plot);
  await panel.button("Hold").click();
  async function frequencyAt(across: number) {
    const { x, y } = await pointIn(axes, across);
    await page.mouse.move(x, y, { steps: 2 });
    return Number(
      /^Frequency \(kHz\): (\S+) · Power \(dB\): /.exec(await plot.locator(".readout").innerText())?.[1],
    );
  }
  await expect.poll(() => frequencyAt(0.75)).toBeCloseTo(127, -1);
  await panel.drag(await pointIn(axes, 0.5), await pointIn(axes, 0.9));
  await expect.poll(() => frequencyAt(0.25)).toBeCloseTo(51, -1);
  await plot.getByRole("button", { name: "Reset zoom" }).click();
  await expect.poll(() => frequencyAt(0.25)).toBeCloseTo(-127, -1);

  await plot.getByRole("button", { name: "Enlarge" }).click();
  const large = panel.dialog("Spectrum");
  await expectDrawn(large);
  expect((await large.getByRole("img").boundingBox())!.width).toBeGreaterThan(1000);
  await page.keyboard.press("Escape");
  await expect(large).toBeHidden();
});

test("a plot downloads as a picture and as numbers", async ({ panel }) => {
  const plot = panel.plot("Constellation");
  await expectDrawn(plot);
  const file = (name: string) => downloadOf(plot.getByRole("button", { name }));
  expect((await file("PNG")).toString("latin1", 0, 4)).toBe("\x89PNG");
  const [heading, ...points] = String(await file("CSV"))
    .trim()
    .split("\n");
  expect(heading).toBe("I,Q");
  const distance = points.reduce((sum, line) => sum + Math.abs(parseFloat(line)), 0) / points.length;
  expect(distance).toBeCloseTo(1, 1);
});

test("a pane is resized, its plot grows, and a reload keeps the size", async ({ panel, page }) => {
  await page.setViewportSize({ width: 1920, height: 1080 });
  const width = async () => (await page.getByRole("img", { name: "Constellation" }).boundingBox())!.width;
  await expect.poll(width).toBeGreaterThan(300);
  const canvas = panel.plot("Constellation").locator("canvas");
  const first = (await canvas.elementHandle())!;
  const border = await pointIn(panel.labelled("Width of the details"));
  await panel.drag(border, { x: border.x - 350, y: border.y });
  await expect.poll(width).toBeGreaterThan(500);
  await expect.poll(() => first.evaluate((same) => same.clientWidth)).toBeGreaterThan(500);
  await page.reload();
  await expect.poll(width).toBeGreaterThan(500);
  await panel.labelled("Width of the details").dblclick();
  await expect.poll(width).toBeLessThan(400);
});

test("the transmitter tests download", async ({ panel }) => {
  await panel.radio("Transmitter tests").click();
  await panel.type("Frames", "4");
  const lines = String(await downloadOf(panel.button("Download CSV")))
    .trim()
    .split("\n");
  expect(lines[0]).toBe("name,mode,lane,result,value,limit,margin,unit,note,of");
  await expect(panel.labelled("Tests").getByRole("row")).toHaveCount(lines.length);
  expect(JSON.parse(String(await downloadOf(panel.button("Download JSON")))).result.frames).toBe(4);
});
