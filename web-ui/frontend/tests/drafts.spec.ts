import { expect, Panel, test } from "./panel";

const LINE = "# half done";

test("unapplied text survives a reload and another page, and shows in another tab", async ({
  panel,
  page,
  context,
  server,
}) => {
  await panel.typeAtTop(LINE);
  // At once, so that only the closing page can have sent it.
  await page.reload();
  await expect(panel.labelled("Unsaved")).toBeVisible();
  await panel.radio("TOML").click();
  await expect(panel.editor).toContainText(LINE);

  await panel.typeAtTop("# and more");
  await panel.radio("Frames").click();
  await panel.radio("Graph").click();
  await expect(panel.editor).toContainText(`# and more${LINE}`);

  const other = new Panel(await context.newPage());
  await other.page.goto(server.url);
  await other.radio("TOML").click();
  await expect(other.editor).toContainText("# and more");
  await other.button("Revert").click();
  await expect(panel.labelled("Unsaved")).toBeHidden();
});

test("edits and unapplied text survive a restart of the server", async ({ panel, page, server }) => {
  await panel.labelled("mcs").selectOption("3");
  const kept = page.waitForResponse("**/api/typed");
  await panel.typeAtTop(LINE);
  await kept;
  await panel.restart(server);
  await expect(panel.labelled("Recovery copies")).toContainText("tvws-nb-ofdm (built-in), edited");
  await expect(panel.editor).not.toContainText(LINE);

  await panel.button("Restore").click();
  await expect(panel.editor).toContainText(LINE);
  await expect(panel.labelled("Recovery copies")).toBeHidden();
  await panel.radio("Inspect").click();
  await expect(panel.labelled("mcs")).toHaveValue("3");
});

test("text typed while the server is down reaches the next one", async ({ panel, page, server }) => {
  await server.stop();
  await expect(panel.labelled("Condition")).toHaveText("Reconnecting");
  await panel.typeAtTop(LINE);
  const kept = page.waitForResponse("**/api/typed");
  await server.start();
  expect((await (await kept).json()).typed).toContain(LINE);
  await expect(panel.editor).toContainText(LINE);
});

test("work that is left for another definition stays in its own recovery copy", async ({ panel }) => {
  await panel.typeAtTop(LINE);
  await panel.open("sun-fsk");
  await expect(panel.editor).not.toContainText(LINE);
  await expect(panel.labelled("Unsaved")).toBeHidden();

  await panel.button("Later").click();
  await expect(panel.labelled("Recovery copies")).toBeHidden();
  const listed = panel.labelled("Definition").getByRole("option", { name: /edited/ });
  await panel.labelled("Definition").selectOption({ label: await listed.innerText() });
  await expect(panel.opened).toHaveText("tvws-nb-ofdm (built-in)");
  await expect(panel.editor).toContainText(LINE);
});

test("a recovery copy is discarded only when the user agrees, and then for good", async ({
  panel,
  server,
}) => {
  await panel.labelled("mcs").selectOption("3");
  await panel.open("sun-fsk");
  await panel.button("Discard").click();
  await panel.answer("Discard the recovery copy?", "Cancel");
  await panel.button("Discard").click();
  await panel.answer("Discard the recovery copy?", "Discard");
  await expect(panel.labelled("Recovery copies")).toBeHidden();

  await panel.restart(server);
  await expect(panel.opened).toHaveText("tvws-nb-ofdm (built-in)");
  await expect(panel.labelled("Recovery copies")).toBeHidden();
});
