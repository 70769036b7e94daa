import { downloadOf, expect, expectDrawn, expectNumber, type Panel, test } from "./panel";

/** Follows the newest row that has this text, and gives its number. */
async function follow(panel: Panel, text: string | RegExp) {
  await panel.radio("Frames").click();
  await expect(panel.rows.filter({ hasText: text }).first()).toBeVisible();
  await panel.button("Stop").click();
  await expect(panel.labelled("Condition")).toHaveText("Stopped");
  await panel.button("Hold").click();
  const row = panel.rows.filter({ hasText: text }).first();
  const number = await row.getByRole("button").innerText();
  await row.click();
  await expect(panel.labelled("Followed frame")).toContainText(`Frame ${number} is`);
  return number;
}

test("a lost frame is shown in every probe, compared with what was sent, and run again @firefox", async ({
  panel,
  page,
}) => {
  // Here soft decisions lose a fifth of the frames, and hard ones lose all.
  await panel.type("SNR (dB)", "-1.5");
  await panel.radio("Frames").click();
  await expect(panel.rows.filter({ hasText: "bad FCS" }).nth(5)).toBeVisible();
  const number = await follow(panel, "rx.fcs: bad FCS");
  const followed = panel.labelled("Followed frame");
  await expect(followed).toContainText("is lost at rx.fcs: bad FCS");

  const wrong = panel.labelled("Frame").getByLabel("Octets", { exact: true }).locator("mark");
  await expect(wrong.first()).toBeVisible();
  await expect(panel.labelled("Sent octets").locator("mark")).toHaveCount(await wrong.count());
  for (const name of ["Bit errors along the frame", "EVM by symbol", "EVM by tone"])
    await expectDrawn(page.getByRole("img", { name }));
  const steps = panel.labelled("The frame at each block");
  await expect(steps.getByRole("row", { name: /^rx\.phr / })).toContainText("length 100");
  await expect(steps.getByRole("row", { name: /^rx\.estimator / })).toContainText("snr_db");

  await panel.radio("Probes").click();
  await expect(page.locator(".probe .caption")).toHaveText(Array(3).fill(new RegExp(`^Frame ${number}:`)));

  await panel.radio("Graph").click();
  await expect(panel.block("rx.fcs")).toHaveClass(/stopped/);
  await expect(panel.block("sink")).toHaveClass(/unreached/);

  await panel.radio("Frames").click();
  const good = panel.rows.filter({ has: page.getByRole("cell", { name: "good", exact: true }) }).first();
  const other = await good.getByRole("button").innerText();
  await good.click();
  await panel.button("On the graph").click();
  await panel.button("Try the decoder").click();
  await panel.radio("viterbi_hard").click();
  await expect(followed).toContainText(`Frame ${other} is lost at rx.fcs: bad FCS. It was good`);
  await panel.radio("viterbi").click();
  await expect(followed).toContainText(`Frame ${other} is good`);
  await expect(panel.block("rx.fcs")).toHaveClass(/\breached/);
  await expect(panel.labelled("Probe of rx.decoder")).toContainText(`Frame ${other}:`);

  await panel.button("Stop following").click();
  await expect(panel.block("rx.fcs")).not.toHaveClass(/reached/);
});

test("a frame that is rejected at its header is a row, and the graph shows how far it came", async ({
  panel,
}) => {
  await panel.open("cmb-oqpsk");
  await panel.type("SNR (dB)", "-4");
  await follow(panel, "rx.hcs:");
  await expect(panel.labelled("Followed frame")).toContainText("is lost at rx.hcs");
  await expectNumber(
    panel.rows.and(panel.page.locator(".selected")).getByRole("cell").nth(2),
  ).toBeGreaterThan(0);
  await panel.button("On the graph").click();
  await expect(panel.block("rx.dc")).toHaveClass(/\breached/);
  await expect(panel.block("rx.framer")).toHaveClass(/stopped/);
  await expect(panel.block("rx.fcs")).toHaveClass(/unreached/);
  await panel.block("rx.fcs").click();
  await expect(panel.labelled("Probe of rx.fcs")).toContainText(
    "did not come this way. It is lost at rx.hcs",
  );
});

test("a frame's samples and wires download, and the command line receives those samples", async ({
  panel,
  page,
  server,
}) => {
  await panel.type("Payload", "follow me");
  await panel.radio("Frames").click();
  await panel.radio("Typed").click();
  await panel.rows.first().click();
  await expect(panel.labelled("Sent octets")).toContainText("follow me");
  server.write("frame.cf32", await downloadOf(page.getByRole("link", { name: "Its samples" })));
  expect(server.run("rx", "tvws-nb-ofdm", "frame.cf32")).toContain(Buffer.from("follow me").toString("hex"));

  await panel.labelled("The frame at each block").getByRole("button", { name: "rx.fcs" }).click();
  const file = (kind: string) =>
    downloadOf(panel.labelled("Probe of rx.fcs").getByRole("link", { name: kind }));
  expect((await file(".npy")).toString("latin1")).toMatch(/^.NUMPY.*'shape': \(13,\).*\nfollow me/s);
  expect(String(await file(".csv"))).toMatch(/^102\n111\n108\n/);
});

test("a sweep's point leads to its lost frames", async ({ panel, page }) => {
  await panel.radio("Sweep").click();
  await expect(panel.labelled("Values, with commas")).toHaveValue("viterbi,viterbi_hard");
  await panel.labelled("From:step:to").fill("0");
  await panel.type("Frames", "12");
  await expect(panel.labelled("Progress")).toContainText("Done");
  const { points } = await panel.ask("GET", "sweeps/1");
  await panel.labelled("Points").getByRole("button").last().click();
  const followed = panel.labelled("Followed frame");
  await expect(followed).toContainText(`Frame ${points[1].failed[0]} is lost`);
  await expect(followed).toContainText("rx.decoder.type=viterbi_hard, snr_db=0");
  await expectDrawn(page.getByRole("img", { name: "EVM by tone" }));
  await panel.labelled("Lost frame").selectOption({ index: 1 });
  await expect(followed).toContainText(`Frame ${points[1].failed[1]} is lost`);
});

test("a frame from a radio is followed from the samples that were kept", async ({ panel }) => {
  await panel.open("oqpsk-2450");
  await panel.radio("radio").click();
  await panel.labelled("Device").selectOption("driver=sim");
  await expect(panel.block("radio_source")).toBeVisible();
  await panel.type("Payload", "over the air");
  await follow(panel, "over the air");
  await expect(panel.labelled("Followed frame")).toContainText("is good");
  await expect(panel.labelled("Frame").getByLabel("Octets")).toContainText("over the air");
});

test("neighbouring probes agree on the frame after a change of PHY", async ({ panel, page }) => {
  await expectNumber(panel.funnelTotal("FCS good")).toBeGreaterThan(20);
  await panel.open("wifi-ofdm");
  await panel.radio("Probes").click();
  await expectNumber(panel.funnelTotal("FCS good")).toBeGreaterThan(0);
  const captions = page.locator(".probe .caption");
  await expect(captions).toHaveCount(3);
  await expect
    .poll(async () => new Set((await captions.allInnerTexts()).map((text) => text.split(":")[0])).size)
    .toBe(1);
});
