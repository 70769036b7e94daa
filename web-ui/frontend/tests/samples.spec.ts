import { downloadInto, expect, type Panel, test } from "./panel";
import type { Server } from "./server";

const PAYLOAD = Buffer.from("as it is, whatever the offset").toString("hex");

/** Downloads the samples of the row that holds the payload, which `phyflow rx` must decode unaided. */
async function expectDecodable(panel: Panel, server: Server, phy: string) {
  await panel.rows.filter({ hasText: "as it is" }).first().click();
  const name = await downloadInto(server, panel.page.getByRole("link", { name: "Its samples" }));
  expect(name).toMatch(new RegExp(`^${phy}_frame-\\d+_\\d+sps\\.(cf32|npy)$`));
  expect(server.run("rx", phy, name), name).toContain(PAYLOAD);
  await panel.button("Stop following").click();
}

for (const [phy, sample_rate, offset, settings] of [
  ["oqpsk-2450", 4e6, 0.6e6],
  ["oqpsk-2450", 10e6, -3e6],
  ["tvws-nb-ofdm", 2e6, 500e3],
  ["sun-ofdm", 4e6, 1e6],
  ["sun-fsk", 8e6, 3e6],
  ["wifi-dsss", 50e6, 10e6],
  ["wifi-ofdm", 50e6, 12e6, ["--set", "format=ht", "--set", "mcs=9"]],
] as const) {
  test(`a recorded frame of ${phy}, ${offset} Hz off, decodes from its samples`, async ({
    panel,
    server,
  }) => {
    const tuning = ["--sample-rate", String(sample_rate), `--offset=${offset}`];
    server.run(
      "tx",
      phy,
      "--payload",
      PAYLOAD,
      "--frames",
      "3",
      "-o",
      "air.npy",
      ...tuning,
      ...(settings ?? []),
    );
    await panel.ask("POST", "open", {
      name: phy,
      source: { kind: "recording", path: "air.npy", sample_rate, offset },
    });
    await panel.radio("Frames").click();
    await expectDecodable(panel, server, phy);
    await expect(panel.labelled("Playback")).toContainText("Played all");
  });
}

test("so does one with swapped I and Q", async ({ panel, server }) => {
  server.run(
    "tx",
    "oqpsk-2450",
    "--payload",
    PAYLOAD,
    "--sample-rate",
    "8M",
    "--offset",
    "2M",
    "-o",
    "air.cs16",
  );
  server.write("swapped_8Msps.cs16", Buffer.from(server.read("air.cs16"), "latin1").swap32().swap16());
  const source = { kind: "recording", path: "swapped_8Msps.cs16", offset: 2e6, swap_iq: true };
  await panel.ask("POST", "open", { name: "oqpsk-2450", source });
  await panel.radio("Frames").click();
  await expectDecodable(panel, server, "oqpsk-2450");
});

for (const [what, name, source, set] of [
  ["a simulation of two streams", "wifi-ofdm", { kind: "simulation", ppm: 20 }, ["format=ht", "mcs=9"]],
  [
    "a radio at another rate",
    "tvws-nb-ofdm",
    { kind: "radio", device: "driver=sim,profile=soapy-bladerf2", transmit: true },
    [],
  ],
] as const) {
  test(`a frame of ${what} decodes from its samples`, async ({ panel, server }) => {
    await panel.ask("POST", "open", { name, source, set });
    await panel.ask("POST", "start", {});
    await panel.ask("POST", "send", { hex: PAYLOAD });
    await panel.radio("Frames").click();
    await panel.radio("Typed").click();
    await expectDecodable(panel, server, name);
  });
}
