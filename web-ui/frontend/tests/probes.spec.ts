import { expect, expectDrawn, expectNumber, test } from "./panel";

test("a wire shows the views that suit its type", async ({ panel, page }) => {
  const details = panel.labelled("Details");
  async function clickWire(id: string) {
    await panel.labelled(id).locator(".arrow").click({ force: true });
    await expect(details.getByRole("heading")).toHaveText([/→/, `After ${id.split(" ")[0]}`]);
  }

  await clickWire("rx.dc > rx.detector");
  for (const view of ["Spectrum", "Waterfall", "Time", "Constellation"]) {
    await panel.radio(view).click();
    await expectDrawn(details.getByRole("img", { name: view }));
  }
  await clickWire("rx.estimator > rx.follower");
  await expectDrawn(page.getByRole("img", { name: "Channel estimate of 384 values" }));
  await clickWire("rx.depuncturer > rx.decoder");
  await expectDrawn(page.getByRole("img", { name: "Histogram" }));
  await clickWire("rx.decoder > rx.pack");
  await expect(details.getByLabel("Bits")).toContainText(/[01]{8} [01]{8}/);

  await panel.button("Open rx.framer").click();
  await panel.button("rx.phr_decoder").click();
  await expect(details).toContainText("38 bits");

  await panel.open("cmb-gfsk");
  await panel.button("tx").click();
  await panel.radio("Eye").click();
  await expectDrawn(page.getByRole("img", { name: "Eye diagram" }));
});

test("a probe is asked for only while it is shown", async ({ panel, page }) => {
  let probes: string[] | undefined;
  page.on("websocket", (socket) =>
    socket.on("framesent", ({ payload }) => (probes = JSON.parse(String(payload)).probes)),
  );
  await page.reload();
  await panel.button("rx.outer").click();
  await expect.poll(() => probes).toEqual(["rx.outer"]);
  await panel.button("Pin").click();
  await panel.radio("Probes").click();
  await expect.poll(() => probes).toEqual(["rx.dc", "rx.tracker", "rx.demapper", "rx.outer"]);
  await expect(panel.labelled("Probe of rx.outer")).toContainText("100 octets");
  await panel.radio("Frames").click();
  await expect.poll(() => probes).toEqual([]);
});

test("every block of every PHY is drawn within the width, and none covers another", async ({
  panel,
  page,
  server,
}) => {
  const phys = await (await page.request.get(new URL("/api/phys", server.url).href)).json();
  expect(phys.length).toBeGreaterThanOrEqual(9);
  for (const { name } of phys) {
    await panel.open(name);
    await expectNumber(panel.framesOutOf("rx.fcs")).toBeGreaterThan(0);
    const closed = page.getByRole("button", { name: /^Open / });
    while ((await closed.count()) > 0) await closed.first().press("Enter");

    const { graph } = await (await page.request.get(new URL("/api/state", server.url).href)).json();
    await expect(page.locator(".block:not(.part)")).toHaveCount(graph.blocks.length);
    const canvas = (await panel.labelled("Flowgraph").boundingBox())!;
    const boxes = await page
      .locator(".block:not(.open)")
      .evaluateAll((blocks) => blocks.map((block) => block.getBoundingClientRect().toJSON() as DOMRect));
    const misplaced = boxes.filter(
      (a) =>
        a.left < canvas.x ||
        a.right > canvas.x + canvas.width ||
        boxes.some(
          (b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom,
        ),
    );
    expect(misplaced, name).toEqual([]);
  }
});
