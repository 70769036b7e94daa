import { expect, expectNumber, type Panel, test } from "./panel";

const CAPTURE = "an earlier capture";
const OVERWRITE = "Overwrite files?";

function flowgraphInto(sink: string) {
  return `version = 2

[blocks]
source = { type = "random_source", length = 4, rate = 20 }
unpack = { type = "unpack" }
mapper = { type = "mapper", constellation = "qpsk" }
stream = { type = "unframe" }
sink = { ${sink} }

[graph]
connect = ["source > unpack > mapper > stream > sink"]
`;
}

const RECORDER = flowgraphInto('type = "file_sink", path = "capture.cf32"');

async function startHeld(panel: Panel) {
  await panel.labelled("Not started").getByRole("button", { name: "Start" }).click();
}

test("a flowgraph opened over a capture leaves it whole until the user agrees", async ({
  panel,
  page,
  server,
}) => {
  server.write("capture.cf32", CAPTURE);
  server.write("recorder.toml", RECORDER);
  await panel.open("recorder.toml");
  await expect(panel.labelled("Condition")).toHaveText("Stopped");
  await expect(panel.labelled("When it runs")).toContainText("capture.cf32");

  await startHeld(panel);
  await expect(panel.dialog(OVERWRITE)).toContainText("capture.cf32");
  await page.keyboard.press("Enter");
  await expect(panel.dialog(OVERWRITE)).toBeHidden();
  await expect(panel.labelled("Condition")).toHaveText("Stopped");
  expect(server.read("capture.cf32")).toBe(CAPTURE);

  await startHeld(panel);
  await panel.answer(OVERWRITE, "Overwrite and start");
  await expect(panel.labelled("Condition")).toHaveText("Running");
  await expect(panel.labelled("Not started")).toBeHidden();
  await expect.poll(() => server.read("capture.cf32")).not.toContain(CAPTURE);
});

test("agreeing to overwrite one file does not cover another, named since", async ({
  panel,
  page,
  server,
}) => {
  server.write("capture.cf32", CAPTURE);
  server.write("other.cf32", CAPTURE);
  server.write("recorder.toml", RECORDER);
  await panel.open("recorder.toml");
  await startHeld(panel);
  await expect(panel.dialog(OVERWRITE)).toContainText("capture.cf32");

  const data = { op: "text", text: RECORDER.replace("capture", "other") };
  await page.request.post(new URL("/api/edit", server.url).href, { data });
  await panel.button("Overwrite and start").click();
  await expect(panel.dialog(OVERWRITE)).toContainText("other.cf32");
  await panel.answer(OVERWRITE, "Cancel");
  expect(server.read("other.cf32")).toBe(CAPTURE);
});

test("Stop holds through an edit, Undo and Save, and the recording stays", async ({ panel, server }) => {
  server.write("recorder.toml", RECORDER);
  await panel.open("recorder.toml");
  await startHeld(panel);
  await expectNumber(panel.framesOutOf("mapper")).toBeGreaterThan(2);
  await panel.button("Stop").click();
  await expect(panel.labelled("Condition")).toHaveText("Stopped");
  const recorded = server.read("capture.cf32");
  expect(recorded.length).toBeGreaterThan(0);

  await panel.button("source").click();
  await panel.type("length", "8");
  await expect(panel.labelled("Unsaved")).toBeVisible();
  await panel.button("Undo").click();
  await expect(panel.labelled("Unsaved")).toBeHidden();
  await panel.button("Redo").click();
  await panel.button("Save").click();
  await expect.poll(() => server.read("recorder.toml")).toContain("length = 8");
  await expect(panel.labelled("Unsaved")).toBeHidden();
  await expect(panel.labelled("Condition")).toHaveText("Stopped");
  expect(server.read("capture.cf32")).toBe(recorded);
});

test("a flowgraph that transmits opens stopped", async ({ panel, server }) => {
  const sink = 'type = "radio_sink", device = "driver=sim", sample_rate = 1e6, frequency = 1e9';
  server.write("beacon.toml", flowgraphInto(sink));
  await panel.open("beacon.toml");
  await expect(panel.labelled("Not started")).toContainText("transmit");
  await expect(panel.labelled("When it runs")).toContainText("It transmits");
  await expect(panel.labelled("Condition")).toHaveText("Stopped");
  await startHeld(panel);
  await expect(panel.labelled("Condition")).toHaveText("Running");
});
