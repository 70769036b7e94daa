import { expect, expectNumber, type Panel, test } from "./panel";

function input(panel: Panel, label: string) {
  return panel.page.getByRole("textbox", { name: label, exact: true });
}

test("the channel's settings are grouped, and show the values in force", async ({ panel, page }) => {
  await panel.open("wifi-ofdm");
  await page.getByText("Channel impairments").click();
  await expect(page.getByRole("group", { name: "Fading" }).getByLabel("doppler_hz")).toBeVisible();
  await expect(page.getByPlaceholder("required")).toHaveCount(0);
  const doppler = input(panel, "doppler_hz (Hz)");
  await expect(doppler).toHaveAttribute("placeholder", "0");

  await panel.labelled("model").selectOption("highway-los");
  await expect(doppler).toHaveAttribute("placeholder", "886");
  await panel.type("doppler_hz (Hz)", "50");
  await expect(doppler).toHaveAttribute("placeholder", "50");
  await panel.button("Reset doppler_hz").click();
  await expect(doppler).toHaveAttribute("placeholder", "886");

  await panel.labelled("model").selectOption("tdl-d");
  await expect(input(panel, "rician_k")).toHaveAttribute("placeholder", /^21\.3/);
  await expect(input(panel, "delay_spread (s)")).not.toHaveAttribute("placeholder", "0");
  // This model cannot be without a delay spread, and the next cannot have one.
  await panel.labelled("model").selectOption("exponential");
  await expect(input(panel, "delay_spread (s)")).toHaveValue("1e-7");
  await panel.labelled("model").selectOption("tgn-b");
  await expect(input(panel, "delay_spread (s)")).toHaveValue("");

  await panel.labelled("interferer").selectOption("oqpsk-2450");
  await panel.type("sir_db (dB)", "-20");
  await expectNumber(panel.errorRate).toBeGreaterThan(50);
  await panel.labelled("interferer").selectOption("none");
  await expect
    .poll(async () => (await panel.ask("GET", "state")).source.channel)
    .toEqual({ model: '"tgn-b"', sir_db: "-20" });
});

test("two antennas are refused where `link` refuses them, and used where it uses them", async ({
  panel,
  server,
}) => {
  const source = { kind: "simulation", channel: { antennas: "2" } };
  for (const name of ["oqpsk-2450", "sun-fsk", "sun-ofdm", "tvws-nb-ofdm"]) {
    await panel.ask("POST", "open", { name });
    const { message } = await panel.ask("PUT", "source", source);
    expect(message).toContain("2 lanes");
    expect(() => server.run("link", name, "--set", "channel.antennas=2")).toThrow(message);
    expect(await panel.ask("GET", "state")).toMatchObject({ running: true, source: { channel: {} } });
  }
  const radio = { kind: "radio", device: "driver=sim", transmit: true, traffic: { channel: source.channel } };
  expect((await panel.ask("PUT", "source", radio)).message).toContain("2 lanes");

  await panel.ask("POST", "open", { name: "wifi-ofdm", source });
  expect(await panel.ask("GET", "probe/rx.dc")).toMatchObject({ lanes: 2 });
  const { graph } = await panel.ask("PUT", "source", radio);
  expect(graph.warnings.join()).toContain("`antennas` has no effect on a radio");
  const received = (setting: string) =>
    JSON.parse(server.run("link", "wifi-ofdm", "--snr=-2", "--frames", "50", "--json", "--set", setting))
      .received;
  expect(received("channel.antennas=2")).toBe(received("rx_antennas=2"));
  expect(received("channel.antennas=2")).toBeGreaterThan(received("channel.antennas=1") + 10);
});

test("a channel tunes again after a frequency was typed", async ({ panel }) => {
  const frequency = input(panel, "frequency (Hz)");
  // The first declares the formula itself, and the second takes it from a library.
  for (const [name, channel, tuned] of [
    ["oqpsk-2450", 11, "2.405G"],
    ["tvws-ofdm", 2, "697.75M"],
  ] as const) {
    await panel.open(name);
    await panel.type("frequency (Hz)", "900M");
    await expect(panel.button("Undo")).toBeEnabled();
    await panel.ask("POST", "edit", { op: "param", name: "channel", value: String(channel) });
    await expect(frequency).toHaveValue(tuned);

    const { text } = await panel.ask("GET", "state");
    await panel.type("frequency (Hz)", "901M");
    await panel.type("frequency (Hz)", "902M");
    await panel.type("frequency (Hz)", "");
    await expect(frequency).toHaveValue(tuned);
    expect((await panel.ask("GET", "state")).text).toBe(text);
  }
});

test("every profile of the simulated radio can be chosen", async ({ panel }) => {
  await panel.radio("radio").click();
  await panel.labelled("Device").selectOption("driver=sim");
  await expect(panel.labelled("Transmit")).toBeChecked();
  const profiles = (await panel.labelled("Profile").locator("option").allTextContents()).slice(1);
  expect(profiles).toEqual(expect.arrayContaining(["hackrf", "rtlsdr"]));
  for (const profile of profiles) {
    await panel.labelled("Profile").selectOption(profile);
    await expect(panel.labelled("Arguments")).toHaveValue(`driver=sim,profile=${profile}`);
    await expect(panel.labelled("Condition")).toHaveText("Running");
    if (["hackrf", "rtlsdr", "bladerf"].includes(profile))
      await expect(panel.labelled("Transmit")).toBeChecked({ checked: profile === "bladerf" });
  }
});

test("each kind of source keeps its settings, but not for another definition", async ({ panel, page }) => {
  await panel.type("SNR (dB)", "13");
  await page.getByText("Channel impairments").click();
  await panel.type("cfo_hz (Hz)", "500");
  await panel.radio("radio").click();
  await panel.labelled("Device").selectOption("driver=sim");
  await panel.type("Gain (dB)", "3");
  await expect.poll(async () => (await panel.ask("GET", "state")).source.gain).toBe(3);

  await page.reload();
  await panel.radio("simulation").click();
  await expect(panel.block("radio_source")).toBeHidden();
  expect((await panel.ask("GET", "state")).source).toMatchObject({ snr_db: 13, channel: { cfo_hz: "500" } });
  await panel.radio("radio").click();
  await expect(input(panel, "Gain (dB)")).toHaveValue("3");

  await panel.open("oqpsk-2450");
  await panel.radio("radio").click();
  await expect(panel.labelled("Device")).toHaveValue("");
});

test("a tab is told of its own payload only, without the FCS", async ({ panel }) => {
  await panel.type("Payload", "mine");
  await expect(panel.labelled("Arrival")).toHaveText("Received mine");

  await panel.type("SNR (dB)", "-15");
  await panel.type("Payload", "the same");
  await expect(panel.labelled("Arrival")).toContainText("Sent, and lost at rx.");
  await panel.type("SNR (dB)", "20");
  await expect.poll(async () => (await panel.ask("GET", "state")).source.snr_db).toBe(20);
  await panel.ask("POST", "send?ticket=1", { text: "the same" });
  await panel.radio("Frames").click();
  await panel.radio("Typed").click();
  await expect(panel.rows.filter({ hasText: "the same" })).toHaveCount(1);
  await expect(panel.labelled("Arrival")).toContainText("Sent, and lost at rx.");
});

test("the first minute works on every built-in PHY", async ({ panel }) => {
  for (const { name } of await panel.ask("GET", "phys")) {
    await panel.open(name);
    await expect(panel.labelled("Losses"), name).toHaveText("No frame is lost.");
    await panel.labelled("SNR slider").press("Home");
    await expect(panel.labelled("Losses"), name).toContainText(/\d+ lost at rx\./);
  }
});
