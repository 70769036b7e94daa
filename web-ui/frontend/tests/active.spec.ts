import { expect, test } from "./panel";

test("the switch hides what the mode never uses, and follows the settings", async ({ panel, page }) => {
  await panel.open("sun-fsk");
  await expect(panel.block("rx.decoder")).toBeAttached();
  await panel.button("Only what runs").click();
  await expect(panel.labelled("What runs")).toContainText(/\d+ of \d+ blocks run/);
  for (const hidden of ["rx.decoder", "rx.deinterleaver", "rx.bits"])
    await expect(panel.block(hidden)).not.toBeAttached();
  await expect(page.locator('[data-id="rx.dewhitener > rx.slicer"]')).toBeAttached();

  await panel.labelled("fec").selectOption("nrnsc");
  await expect(panel.block("rx.slicer")).not.toBeAttached();
  await panel.button("rx.decoder").click();
  const values = panel.labelled("With these settings");
  await expect(values).toContainText("length = 816*");
  await expect(values).toContainText("* holds for a PSDU of 100 octets");

  await panel.button("Only what runs").click();
  await expect(panel.block("rx.slicer")).toBeAttached();
  await expect(values).toBeHidden();
});

test("the inspector finds the line that gives a parameter its value", async ({ panel }) => {
  await panel.open("sun-fsk");
  await panel.button("rx.psdu").click();
  await panel.labelled("Find the line of").selectOption("from");
  const lines = panel.labelled("Where it is set");
  await expect(lines).toContainText("rx.psdu.from = 16");
  await expect(lines).toContainText(/Given by my-sun-fsk.toml:\d+from = "\$phr_bits"/);

  await panel.type("from", "8");
  await expect(lines).toContainText("rx.psdu.from = 8");
});
