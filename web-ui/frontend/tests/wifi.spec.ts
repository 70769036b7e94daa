import { expect, test } from "./panel";

test("wifi goes from format to format, each with its own parameters", async ({ panel, page }) => {
  await panel.open("wifi");
  await page.getByRole("combobox", { name: /^rate/ }).selectOption("54");
  await expect(page.getByText("rx.payload.legacy.tracker")).toBeVisible();

  await panel.labelled("format").selectOption("vht");
  await expect(page.getByText("rx.payload.vht.mimo_evm")).toBeVisible();
  await panel.labelled("mcs").selectOption("5");

  await panel.labelled("format").selectOption("dsss");
  await expect(page.getByText("rx.payload.dsss.tracker")).toBeVisible();
  await page.getByRole("combobox", { name: /^rate/ }).selectOption("5.5");
  await panel.radio("TOML").click();
  await expect(panel.editor).toContainText("rate = 5.5");
  await expect(panel.editor).not.toContainText("mcs = 5");
});
