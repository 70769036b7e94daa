import { expect, test } from "./panel";
import type { Server } from "./server";

/** The samples of one frame of the PHY that the server opens with. */
function burst(server: Server) {
  server.run("tx", "tvws-nb-ofdm", "--payload", "c0ffee".repeat(8), "-o", "burst.cf32");
  const octets = Buffer.from(server.read("burst.cf32"), "latin1");
  return Array.from({ length: octets.length / 8 }, (_, at) => [
    octets.readFloatLE(8 * at),
    octets.readFloatLE(8 * at + 4),
  ]);
}

test("swapped I and Q are diagnosed, whichever way the setting stands", async ({ panel, server }) => {
  server.write(
    "swapped.csv",
    burst(server)
      .map(([i, q]) => `${q},${i}\n`)
      .join(""),
  );
  await panel.radio("recording").click();
  await panel.labelled("File").selectOption("swapped.csv");
  await panel.button("Find the cause").click();
  await expect(panel.labelled("Diagnosis")).toContainText(
    "With Swap I and Q switched on, the receiver finds 1 good frame",
  );
  await panel.button("Apply the change").click();
  await expect(panel.labelled("Swap I and Q")).toBeChecked();
  await expect(panel.funnelTotal("FCS good")).toHaveText("1");
  await expect(panel.labelled("Diagnosis")).toBeHidden();

  await panel.labelled("File").selectOption("burst.cf32");
  await expect(panel.labelled("Swap I and Q")).not.toBeChecked();
  await panel.labelled("Swap I and Q").click();
  await panel.button("Find the cause").click();
  await expect(panel.labelled("Diagnosis")).toContainText("With Swap I and Q switched off");
  await panel.button("Apply the change").click();
  await expect(panel.funnelTotal("FCS good")).toHaveText("1");
});

test("a diagnosis names another PHY, or says that nothing helps", async ({ panel, server }) => {
  server.run("tx", "wifi-dsss", "--payload", "c0ffee".repeat(8), "-o", "dsss.cf32");
  server.write("silence.csv", "0,0\n".repeat(5000));
  await panel.open("wifi-ofdm");
  await panel.radio("recording").click();
  await panel.labelled("File").selectOption("silence.csv");
  await panel.button("Find the cause").click();
  await expect(panel.labelled("Diagnosis")).toContainText("No change gave a good frame");

  await panel.labelled("File").selectOption("dsss.cf32");
  await panel.button("Find the cause").click();
  await panel.button("Apply the change").click();
  await expect(panel.opened).toHaveText("wifi-dsss (built-in)");
  await expect(panel.funnelTotal("FCS good")).toHaveText("1");
});

test("a file with several signals is read once one is named", async ({ panel, server }) => {
  const rows = burst(server).map(([i, q]) => `0+0i,${i}${q < 0 ? "" : "+"}${q}i,0+0i\n`);
  server.write("several.csv", `quiet,wanted,other\n${rows.join("")}`);
  await panel.radio("recording").click();
  await panel.labelled("File").selectOption("several.csv");
  await expect(panel.labelled("Source").getByRole("alert")).toContainText("wanted");
  await panel.type("Variable", "wanted");
  await expect(panel.block("tx")).toBeHidden();
  await expect(panel.funnelTotal("FCS good")).toHaveText("1");
  await expect(panel.labelled("Source").getByRole("alert")).toBeHidden();
  await expect(panel.labelled("Variable")).toHaveValue("wanted");
});

test("the simulated radio is tested, and the graph starts again on request", async ({ panel }) => {
  await panel.radio("radio").click();
  await panel.labelled("Device").selectOption("driver=sim");
  await panel.type("Test rate (Hz)", "fast");
  await expect(panel.labelled("Radio test").getByRole("alert")).toContainText("not a number");
  await expect(panel.labelled("Condition")).toHaveText("Running");

  await panel.labelled("Test rate (Hz)").fill("1M");
  await panel.button("Test radio").click();
  const result = panel.labelled("Result of the radio test");
  for (const part of ["Pass", "1 MHz", "dBFS"]) await expect(result).toContainText(part);
  await expect(panel.labelled("Condition")).toHaveText("Stopped");
  await panel.button("Start").click();
  await expect(panel.labelled("Condition")).toHaveText("Running");
});
