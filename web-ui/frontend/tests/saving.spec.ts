import { expect, test } from "./panel";

const MINE = 'version = 2\nextends = "tvws-nb-ofdm"\n';
const NAME = "File in the server's folder";
const REPLACE = "Replace the file?";

test("Save of an untouched built-in does not replace the user's copy", async ({ panel, page, server }) => {
  server.write("my-wifi-ofdm.toml", MINE);
  await panel.open("wifi-ofdm");
  await expect(page).toHaveTitle("wifi-ofdm (built-in) – phyflow");
  await expect(panel.labelled("Unsaved")).toBeHidden();

  await panel.button("Save").click();
  await expect(panel.labelled(NAME)).not.toHaveValue("my-wifi-ofdm.toml");
  const suggested = await panel.labelled(NAME).inputValue();
  await panel.answer("Save the definition", "Save");
  await expect(panel.opened).toHaveText(suggested);
  expect(server.read(suggested)).toContain("802.11");
  expect(server.read("my-wifi-ofdm.toml")).toBe(MINE);
});

test("Save under the name of another file asks first", async ({ panel, server }) => {
  server.write("mine.toml", MINE);
  await panel.button("Save as").click();
  await panel.type(NAME, "mine");
  await expect(panel.dialog(REPLACE)).toContainText("mine.toml");
  await panel.answer(REPLACE, "Cancel");
  expect(server.read("mine.toml")).toBe(MINE);

  await panel.type(NAME, "mine");
  await panel.answer(REPLACE, "Replace");
  await expect(panel.dialog("Save the definition")).toBeHidden();
  expect(server.read("mine.toml")).toContain("[rx.blocks]");
});

test("a file is saved at once, unless it has changed on disk", async ({ panel, page, server }) => {
  server.write("mine.toml", MINE);
  await panel.open("mine.toml");
  await panel.labelled("mcs").selectOption("3");
  await expect(page).toHaveTitle("● mine.toml – phyflow");
  await page.keyboard.press("Control+s");
  await expect(page).toHaveTitle("mine.toml – phyflow");
  expect(server.read("mine.toml")).toMatch(/mcs.*3/);

  server.write("mine.toml", `${MINE}# from an editor\n`);
  await panel.labelled("mcs").selectOption("4");
  await panel.button("Save").click();
  await expect(panel.dialog(REPLACE)).toContainText("changed on disk");
  await panel.answer(REPLACE, "Cancel");
  await expect(panel.labelled("Unsaved")).toBeVisible();
  expect(server.read("mine.toml")).toContain("# from an editor");
});

test("Save says that it leaves unapplied text out", async ({ panel, server }) => {
  server.write("mine.toml", MINE);
  await panel.open("mine.toml");
  await panel.typeAtTop("# half done");
  await panel.editor.press("Control+s");
  await expect(panel.dialog("Save the definition")).toContainText("not applied");
  await panel.answer("Save the definition", "Save");
  await expect(panel.labelled("Unsaved")).toBeVisible();
  expect(server.read("mine.toml")).toBe(MINE);
});

test("the source and the pinned probes survive a reload, and are saved with the definition", async ({
  panel,
  page,
  server,
}) => {
  server.write("mine.toml", MINE);
  await panel.open("mine.toml");
  await panel.type("SNR (dB)", "7");
  await panel.type("Length (octets)", "1.5");
  await expect(panel.labelled("Source").getByRole("alert")).toHaveText(
    "1.5 is not a whole number of 0 or more",
  );
  await panel.type("Length (octets)", "30");
  await panel.button("rx.outer").click();
  await panel.button("Pin").click();
  await expect(panel.button("Unpin")).toBeVisible();
  async function expectKept() {
    await expect(panel.labelled("SNR (dB)")).toHaveValue("7");
    await panel.radio("Probes").click();
    await expect(panel.labelled("Probe of rx.outer")).toContainText("30 octets");
  }
  await page.reload();
  await expectKept();

  await panel.button("Save").click();
  await expect.poll(() => server.read("mine.toml")).toContain("snr_db = 7");
  await panel.restart(server);
  await expect(panel.labelled("SNR (dB)")).toHaveValue("20");
  await panel.open("mine.toml");
  await expectKept();

  server.write("moved.toml", `${MINE}[panel]\nsource = { kind = "recording", path = "gone.cf32" }\n`);
  await panel.open("moved.toml");
  await expect(panel.labelled("Warnings")).toContainText(/the saved source is not in use.*gone\.cf32/);
  await expect(panel.labelled("Condition")).toHaveText("Running");
});
