import { expect, expectNumber, Panel, test } from "./panel";

test("two tabs stay in step", async ({ panel, context, server }) => {
  const other = new Panel(await context.newPage());
  await other.page.goto(server.url);
  await panel.type("SNR (dB)", "7");
  await expect(other.labelled("SNR (dB)")).toHaveValue("7");

  await other.button("rx.decoder").click();
  await other.radio("bcjr").click();
  await expect(panel.block("rx.decoder")).toContainText("bcjr");

  await panel.button("Stop").click();
  await expect(other.labelled("Condition")).toHaveText("Stopped");
  const totals = () => Promise.all([panel, other].map((tab) => tab.funnelTotal("FCS good").innerText()));
  await expect.poll(async () => new Set(await totals()).size).toBe(1);
});

test("text that is being typed survives a change in another tab", async ({ panel, context, server }) => {
  await panel.typeAtTop("# mine");
  const other = new Panel(await context.newPage());
  await other.page.goto(server.url);
  await other.labelled("mcs").selectOption("3");
  await expect(panel.labelled("Details")).toContainText("It has changed since you began");
  await expect(panel.editor).toContainText("# mine");
  await panel.button("Revert").click();
  await expect(panel.editor).not.toContainText("# mine");
});

test("the panel reconnects to a new server, and probes again", async ({ panel, server }) => {
  await panel.labelled("mcs").selectOption("2");
  await panel.type("Length (octets)", "30");
  await panel.button("rx.fcs").click();
  await expect(panel.labelled("Probe of rx.fcs")).toContainText(": 30 octets");

  await panel.restart(server);
  await expect(panel.labelled("mcs")).toHaveValue("0");
  await expect(panel.labelled("Probe of rx.fcs")).toContainText(": 100 octets");
  await expectNumber(panel.funnelTotal("FCS good")).toBeGreaterThan(0);
});
