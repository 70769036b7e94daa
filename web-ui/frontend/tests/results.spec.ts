import { readFileSync } from "node:fs";
import type { Locator } from "@playwright/test";
import { expect, test } from "./panel";

async function download(link: Locator) {
  const [file] = await Promise.all([link.page().waitForEvent("download"), link.click()]);
  return { name: file.suggestedFilename(), content: readFileSync(await file.path(), "latin1") };
}

test("a sweep is marked once it is old, outlives a restart, runs again and is deleted", async ({
  panel,
  page,
  server,
}) => {
  await panel.radio("Sweep").click();
  await expect(panel.labelled("Values, with commas")).toHaveValue("viterbi,viterbi_hard");
  await panel.labelled("From:step:to").fill("-2,0");
  await panel.type("Frames", "5");
  await expect(panel.labelled("Progress")).toContainText("Done");
  await expect(panel.labelled("Old result")).toBeHidden();
  await panel.labelled("Seed").fill("1");
  await expect(panel.labelled("Old result")).toContainText("the settings above");
  await panel.ask("POST", "edit", { op: "param", name: "mcs", value: "2" });
  await expect(panel.labelled("Old result")).toContainText("the definition has changed");

  await panel.button("Run the sweep").click();
  await expect(panel.labelled("Swept")).toHaveText("tvws-nb-ofdm mcs=2");
  await expect(panel.labelled("Progress")).toContainText("Done");
  await expect(panel.labelled("Old result")).toBeHidden();
  const plot = panel.plot("error-rate curves");
  await plot.hover();
  const table = await download(plot.getByRole("button", { name: "CSV" }));
  expect(table.name).toContain("tvws-nb-ofdm-sweep-2");
  expect(table.content).toMatch(/^SNR \(dB\),.*,of tvws-nb-ofdm +mcs=2\n/);

  await panel.restart(server);
  await page.reload();
  await panel.radio("Sweep").click();
  const listed = panel.labelled("Sweep shown").locator("option");
  await expect(listed).toHaveText([/^Sweep 1: .*\(dB\)$/, /^Sweep 2: .*\(old\)$/]);
  await panel.button("Check by running again").click();
  await expect(panel.labelled("Second run")).toContainText("the counts agree, at 4 points");
  await panel.button("Delete").click();
  await panel.answer("Delete the sweep?", "Delete");
  await expect(listed).toHaveCount(1);
});

test("SIR is an axis, and a seventh curve has a look of its own", async ({ panel, page }) => {
  await panel.open("wifi-ofdm");
  await panel.radio("Sweep").click();
  await page.getByRole("combobox", { name: "Axis" }).selectOption({ label: "SIR (dB)" });
  await page.getByRole("combobox", { name: "Compare" }).selectOption("rate");
  await expect(panel.labelled("Values, with commas")).not.toHaveValue("");
  await panel.labelled("Values, with commas").fill("6, 9, 12, 18, 24, 36, 48");
  await panel.labelled("From:step:to").fill("-10:10:20");
  await panel.labelled("Set").fill("channel.interferer=oqpsk-2450");
  await panel.type("Frames", "4");
  await expect(panel.labelled("Progress")).toHaveText("Done: 28 of 28 points", { timeout: 120_000 });
  await expect(panel.labelled("Points").getByRole("columnheader").first()).toHaveText("SIR (dB)");
  const looks = await panel
    .plot("7 error-rate curves")
    .locator(".swatch")
    .evaluateAll((all) => all.map((each) => getComputedStyle(each, "::before").background));
  expect(new Set(looks).size).toBe(7);
});

test("a verdict needs the carrier, names what it is of, and grows old", async ({ panel, page, server }) => {
  server.run(
    ..."tx wifi-ofdm --frames 20 --length 500 --sample-rate 80M --offset 90k -o off.cf32".split(" "),
  );
  await panel.open("wifi-ofdm");
  await panel.ask("PUT", "source", { kind: "recording", path: "off.cf32", sample_rate: 80e6 });
  await panel.radio("Transmitter tests").click();
  await panel.type("Carrier (Hz)", "");
  const verdict = panel.labelled("Verdict");
  await expect(verdict).toContainText(/^Incomplete 1 of 4 .* of wifi-ofdm off.cf32 --sample-rate 80M/);
  await expect(verdict.locator(".good")).toHaveCount(0);
  await expect(panel.labelled("Tests").getByRole("row", { name: /^carrier/ })).not.toContainText("--");

  await panel.labelled("Carrier (Hz)").fill("2412M");
  await expect(panel.labelled("Old result")).toContainText("the settings above");
  await panel.button("Run the tests").click();
  await expect(verdict).toContainText(/^Fail/);
  await expect(panel.labelled("Tests").getByRole("row", { name: /^carrier/ })).toContainText("37.3");
  await expect(panel.labelled("Old result")).toBeHidden();
  const table = await download(panel.button("Download CSV"));
  expect(table.name).toBe("off-wifi-ofdm-tests.csv");
  expect(table.content).toMatch(/\ncarrier,.*,wifi-ofdm off.cf32 .*frequency=2412000000\n/);
  await expect(page.locator(".command")).toContainText("phyflow measure wifi-ofdm off.cf32");

  server.write("next.cf32", Buffer.from(server.read("off.cf32"), "latin1"));
  await panel.ask("PUT", "source", { kind: "recording", path: "next.cf32", sample_rate: 80e6 });
  await expect(panel.labelled("Old result")).toContainText("the source");
  await expect(panel.labelled("Carrier (Hz)")).toHaveValue("");
  await panel.open("wifi-dsss");
  await expect(verdict).toBeHidden();
});

test("a wrong rate is found after one was typed, and a scan tells of its span", async ({
  panel,
  page,
  server,
}) => {
  server.run(..."tx wifi-ofdm --frames 4 --gap 1e-3 --sample-rate 40M -o fast.cf32".split(" "));
  await panel.open("wifi-ofdm");
  const recording = { kind: "recording", path: "fast.cf32", sample_rate: 20e6 };
  await panel.ask("PUT", "source", recording);
  await panel.button("Find the cause").click();
  await expect(panel.labelled("Diagnosis")).toContainText(
    /With a sample rate of 40 MHz.*bandwidth set to 10M/,
  );
  await panel.button("Apply the change").click();
  await expect(panel.funnelTotal("FCS good")).toHaveText("4");

  await panel.ask("PUT", "source", { ...recording, sample_rate: 40e6, to_seconds: 0.002 });
  await panel.button("Spectrogram and scan").click();
  await expect(panel.button("Receive all")).toBeVisible();
  await panel.button("Scan").click();
  await expect(panel.labelled("Warnings of the scan")).toContainText("to 0.002000 s was searched");
  const capture = await download(page.getByRole("link", { name: "Download all as pcap" }));
  expect([capture.name, Math.floor(capture.content.length / 130)]).toEqual(["fast-scan.pcap", 2]);
  await panel.button("Receive all").click();
  await expect(panel.labelled("Old result")).toContainText("time span");
});

test("the page and the pcap's name say when the first frames are gone", async ({ panel, page }) => {
  await panel.open("wifi-ofdm");
  await panel.ask("PUT", "source", { kind: "simulation", length: 14, frames_per_second: 1000 });
  await expect
    .poll(async () => (await panel.ask("GET", "status")).forgotten, { timeout: 150_000 })
    .toBeGreaterThan(0);
  await panel.button("Stop").click();
  await panel.radio("Frames").click();
  await expect(page.getByText(/The pcap lacks the first \d+ frames/)).toBeVisible();
  expect((await download(page.getByText("Download pcap"))).name).toMatch(
    /^wifi-ofdm-simulated-last-\d+-frames.pcap$/,
  );
});

test("no experiment runs on the last graph that worked", async ({ panel, page }) => {
  await panel.ask("POST", "edit", { op: "delete", block: "rx.pack" });
  await expect(page.getByText("Cannot run yet:")).toBeVisible();
  for (const [name, action] of [
    ["Sweep", "Run the sweep"],
    ["Transmitter tests", "Run the tests"],
  ]) {
    await panel.radio(name).click();
    await panel.button(action).click();
    await expect(page.locator(".action-form").getByRole("alert")).toContainText(
      "the definition cannot run yet",
    );
  }
  expect(await panel.ask("GET", "sweeps")).toEqual([]);
});
