import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { defineConfig, type Project } from "@playwright/test";

function onPath(...names: string[]): string {
  const found = (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .find((path) => existsSync(path));
  if (!found) throw new Error(`the tests need ${names[0]} on PATH`);
  return found;
}

function project(browser = "chromium"): Project {
  if (browser === "chromium") {
    const executablePath = onPath("chromium", "chromium-browser", "google-chrome");
    return { use: { launchOptions: { executablePath } } };
  }
  if (browser !== "firefox") throw new Error("PHYFLOW_BROWSER must be chromium or firefox");
  // This channel drives an ordinary Firefox, by WebDriver BiDi. Playwright is pinned, since 1.66 sends a
  // command that Firefox 153 does not know.
  const launchOptions = { executablePath: onPath("firefox", "firefox-esr") };
  return { grep: /@firefox/, use: { browserName: "firefox", channel: "moz-firefox", launchOptions } };
}

export default defineConfig({
  testDir: "tests",
  // Each test runs a whole PHY beside the browser, perhaps in a debug build on a busy machine.
  workers: 1,
  timeout: 180_000,
  expect: { timeout: 45_000 },
  forbidOnly: true,
  reporter: "list",
  projects: [project(process.env.PHYFLOW_BROWSER)],
  use: {
    actionTimeout: 45_000,
    viewport: { width: 1280, height: 800 },
    screenshot: "only-on-failure",
  },
});
