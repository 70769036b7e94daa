import { downloadOf, expect, expectNumber, type Panel, test } from "./panel";

const COMMENTED = `# Kept through every edit.
version = 2

[blocks]
source = { type = "random_source", length = 4, rate = 20 } # four octets
sink = { type = "null_sink" }

[graph]
connect = ["source > sink"]
`;

async function add(panel: Panel, type: string, where: string) {
  await panel.radio("Add").click();
  await panel.page.getByRole("combobox", { name: "Where" }).selectOption({ label: where });
  await panel.labelled("Search the blocks").fill(type);
  await panel.button(type).last().click();
  await panel.button("Add the block").click();
  await expect(panel.labelled("Details").getByRole("heading").first()).toHaveText(new RegExp(`${type}$`));
  await expect(panel.radio("Inspect")).toBeChecked();
}

test("a graph is built from the palette, saved, run by the command line and reloaded", async ({
  panel,
  page,
  server,
}) => {
  await panel.open("New flowgraph");
  await add(panel, "fcs_append", "Between source and sink");
  await expect(panel.labelled("Probe of fcs_append")).toContainText("20 octets");

  // With a loose block the text cannot run, and the old graph runs on.
  await add(panel, "unpack", "Not wired");
  await expect(panel.labelled("Cannot run")).toContainText("unpack");
  const before = parseInt(await panel.framesOutOf("fcs_append").innerText());
  await expectNumber(panel.framesOutOf("fcs_append")).toBeGreaterThan(before);

  // One wire by the form, and one by dragging.
  await panel.labelled("Fed by").selectOption("fcs_append");
  await expect(panel.labelled("fcs_append > unpack")).toBeAttached();
  await panel.block("unpack").locator(".source").dragTo(panel.button("sink"), { steps: 5 });
  await expect(panel.labelled("Cannot run")).toBeHidden();
  await expect(panel.labelled("Probe of unpack")).toContainText("160 bits");

  await panel.button("source").click();
  await panel.type("frames", "7");
  await expect(panel.labelled("Condition")).toHaveText("Stopped");
  await expect(panel.framesOutOf("unpack")).toHaveText("7");
  await panel.button("sink").click();
  await panel.button("Delete the block").click();
  await add(panel, "pack", "Not wired");
  await panel.labelled("Fed by").selectOption("unpack");
  await add(panel, "hex_sink", "Not wired");
  await panel.labelled("Fed by").selectOption("pack");
  await expect(panel.labelled("Cannot run")).toBeHidden();

  await page.keyboard.press("Control+s");
  await panel.type("File in the server's folder", "mine");
  await expect(page.getByRole("dialog")).toBeHidden();
  expect(server.run("run", "mine.toml").match(/\b[0-9a-f]{40}\b/g)).toHaveLength(7);

  await panel.open("sun-fsk");
  await page.reload();
  await panel.open("mine.toml");
  await expect(page.locator(".block .name")).toHaveText([
    "source",
    "fcs_append",
    "unpack",
    "pack",
    "hex_sink",
  ]);
  await expect(panel.framesOutOf("hex_sink")).toHaveText("7");
});

test("a block is inserted and deleted by keyboard, and the download keeps the comments", async ({
  panel,
  page,
  server,
}) => {
  server.write("commented.toml", COMMENTED);
  await panel.open("commented.toml");
  await panel.button("source").press("Enter");
  await page.keyboard.press("a");
  await page.keyboard.type("fcs_app\n");
  await expect(panel.labelled("Name")).toBeFocused();
  await page.keyboard.press("Enter");
  await expect(panel.labelled("Probe of fcs_append")).toContainText("8 octets");

  await expect(panel.button("fcs_append")).toBeFocused();

  const text = String(await downloadOf(page.getByText("Download")));
  for (const part of ["# Kept through every edit.", "# four octets", "fcs_append > sink"])
    expect(text).toContain(part);

  await page.keyboard.press("g");
  await page.keyboard.press("Delete");
  await expect(page.locator(".block .name")).toHaveText(["source", "sink"]);
  await expect(panel.labelled("source > sink")).toBeAttached();
  await expect(panel.button("source")).toBeFocused();
});

test("a mistake in the TOML is shown at its place while the old graph runs", async ({ panel, page }) => {
  await panel.radio("TOML").click();
  const { editor } = panel;
  async function apply(text: string) {
    await editor.press("Control+a");
    await page.keyboard.insertText(text);
    await editor.press("Control+Enter");
  }

  await apply(COMMENTED.replace("null_sink", "nul_sink"));
  await expect(editor.locator(".cm-lintRange-error")).toContainText("nul_sink");
  await expect(editor.locator(".remark")).toContainText("did you mean `null_sink`?");
  const before = parseInt(await panel.funnelTotal("FCS good").innerText());
  await expectNumber(panel.funnelTotal("FCS good")).toBeGreaterThan(before);

  await apply(COMMENTED);
  await expect(editor.locator(".remark")).toBeHidden();
  await expectNumber(panel.framesOutOf("sink")).toBeGreaterThan(0);
  await panel.button("Undo").click();
  await expect(editor).toContainText("nul_sink");
});

test("a block is inserted into a running receiver", async ({ panel }) => {
  await add(panel, "fcs_append", "Between rx.descrambler and quality");
  await expect(panel.labelled("Cannot run")).toBeHidden();
  await expect(panel.labelled("Probe of rx.fcs_append")).toContainText("104 octets");
  await panel.button("Undo").click();
  await expect(panel.labelled("Unsaved")).toBeHidden();
});
