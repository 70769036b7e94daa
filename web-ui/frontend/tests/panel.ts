import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test as base, expect, type Locator, type Page } from "@playwright/test";
import { Server } from "./server";

interface Point {
  x: number;
  y: number;
}

/** A point of an element, by its shares of the width and the height. */
export async function pointIn(element: Locator, across = 0.5, down = 0.5): Promise<Point> {
  await expect(element).toBeVisible();
  // An element that was replaced just now has no box.
  const box = await element.boundingBox();
  if (!box) return pointIn(element, across, down);
  const { x, y, width, height } = box;
  return { x: x + across * width, y: y + down * height };
}

/** The panel in one tab, by the names that a user sees. */
export class Panel {
  constructor(readonly page: Page) {}

  button(name: string) {
    return this.page.getByRole("button", { name, exact: true });
  }

  labelled(name: string) {
    return this.page.getByLabel(name, { exact: true });
  }

  radio(name: string) {
    return this.page.getByRole("radio", { name, exact: true });
  }

  block(path: string) {
    return this.page.locator(`[data-block="${path}"]`);
  }

  async type(label: string, text: string) {
    const input = this.page.getByRole("textbox", { name: label, exact: true });
    // In Firefox, `fill` sets the value without telling React.
    await input.clear();
    await input.pressSequentially(text);
    await input.press("Enter");
  }

  /** Opens a definition, and waits until it is the one shown. */
  async open(option: string) {
    // The list of files is read when it gets the focus.
    await this.labelled("Definition").blur();
    await this.labelled("Definition").focus();
    await this.labelled("Definition").selectOption({ label: option });
    await expect(this.opened).toHaveText(/^[\w-]+$/.test(option) ? `${option} (built-in)` : option);
  }

  /** Types a line into the editor, without applying it. */
  async typeAtTop(line: string) {
    await this.radio("TOML").click();
    await this.editor.press("Control+Home");
    await this.page.keyboard.insertText(`${line}\n`);
  }

  /** Presses a button of the dialog with this title, and waits until that has closed. */
  async answer(title: string, button: string) {
    await this.dialog(title).getByRole("button", { name: button, exact: true }).click();
    await expect(this.dialog(title)).toBeHidden();
  }

  /** Kills the server, as a crash would, and waits until this tab has found the next one. */
  async restart(server: Server, ...options: string[]) {
    await server.stop();
    await expect(this.labelled("Condition")).toHaveText("Reconnecting");
    await server.start(...options);
    await expect(this.labelled("Condition")).toHaveText("Running");
  }

  /** Asks the server as a client of its API would. */
  async ask(method: string, path: string, data?: object) {
    const response = await this.page.request.fetch(new URL(`/api/${path}`, this.page.url()).href, {
      method,
      data,
    });
    return response.json();
  }

  /** Drags with the mouse, from one point of the window to another. */
  async drag(from: Point, to: Point) {
    await this.page.mouse.move(from.x, from.y);
    await this.page.mouse.down();
    await this.page.mouse.move(to.x, to.y, { steps: 8 });
    await this.page.mouse.up();
  }

  plot(name: string) {
    return this.page.getByRole("figure").filter({ has: this.page.getByRole("img", { name }) });
  }

  get rows() {
    return this.labelled("Received frames").locator("tbody tr");
  }

  dialog(title: string) {
    return this.page.getByRole("dialog", { name: title });
  }

  get opened() {
    return this.labelled("Definition").locator("option:checked");
  }

  get editor() {
    return this.labelled("TOML of the definition");
  }

  funnelTotal(step: string) {
    return this.labelled("Funnel").getByRole("row", { name: step }).getByRole("cell").last();
  }

  framesOutOf(path: string) {
    return this.block(path).getByTitle("Frames given out");
  }

  get errorRate() {
    return this.labelled("Error rate").locator("output");
  }
}

/** The content of the file that a link downloads. */
export async function downloadOf(link: Locator) {
  const [download] = await Promise.all([link.page().waitForEvent("download"), link.click()]);
  return readFileSync(await download.path());
}

/** The name under which a link downloads its file, which is put into the server's folder. */
export async function downloadInto(server: Server, link: Locator) {
  const [download] = await Promise.all([link.page().waitForEvent("download"), link.click()]);
  await download.saveAs(join(server.folder, download.suggestedFilename()));
  return download.suggestedFilename();
}

/** Polls the number that an element shows. */
export function expectNumber(element: Locator) {
  return expect.poll(async () => parseFloat(await element.innerText()));
}

/**
 * Counts the pixels of a plot that have a colour, and finds the first from the top. Until its box has been measured,
 * a plot has no canvas, and so no such pixel.
 */
function pixelsOf(plot: Locator, colour: "blue" | "not grey" | number[]) {
  return plot.evaluate((box, colour) => {
    const canvas = box.querySelector("canvas");
    const axes = box.querySelector<HTMLElement>(".u-over");
    if (!canvas?.width || !canvas.height || !axes) return { count: 0, share: 0, firstPercent: NaN };
    const { data } = canvas.getContext("2d")!.getImageData(0, 0, canvas.width, canvas.height);
    function hasColour(red: number, at: number) {
      if (at % 4 !== 0) return false;
      const [blue, alpha] = [data[at + 2], data[at + 3]];
      if (colour === "blue") return alpha > 50 && blue - red > 100;
      if (colour === "not grey") return alpha > 100 && Math.abs(red - blue) > 100;
      return alpha > 0 && colour.every((level, part) => Math.abs(data[at + part] - level) < 40);
    }
    const count = data.filter(hasColour).length;
    const column = count ? (data.findIndex(hasColour) / 4) % canvas.width : NaN;
    const firstPercent = (100 * (column - axes.offsetLeft)) / axes.offsetWidth;
    return { count, share: (4 * count) / data.length, firstPercent };
  }, colour);
}

/** Where the highest point of a plot's line is, as a percentage of the x axis. */
export function expectPeak(plot: Locator) {
  return async (percent: number) =>
    expect
      .poll(async () => Math.abs((await pixelsOf(plot, "blue")).firstPercent - percent))
      .toBeLessThan(1.5);
}

/** Whether a plot has drawn anything in colour: its axes are grey. */
export function expectDrawn(plot: Locator) {
  return expect.poll(async () => (await pixelsOf(plot, "not grey")).count).toBeGreaterThan(40);
}

/** Polls the share of a plot that has a colour, given as red, green and blue. */
export function expectShare(plot: Locator, colour: number[]) {
  return expect.poll(async () => (await pixelsOf(plot, colour)).share);
}

export const test = base.extend<{ server: Server; panel: Panel }>({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
  server: async ({}, use) => {
    const server = new Server();
    await server.start();
    await use(server);
    await server.remove();
  },
  panel: async ({ page, server }, use) => {
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on(
      "console",
      (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()),
    );
    page.on(
      "request",
      (request) => request.url().startsWith(new URL(server.url).origin) || faults.push(request.url()),
    );
    // The binary holds the bundle that it was compiled with. This tries a newer one without compiling.
    const dist = process.env.PHYFLOW_DIST;
    for (const file of ["app.js", "app.css"])
      if (dist)
        await page.context().route(`**/${file}`, (route) => route.fulfill({ path: join(dist, file) }));
    await page.goto(server.url);
    const panel = new Panel(page);
    await expect(panel.labelled("Condition")).toHaveText("Running");
    await use(panel);
    expect(faults, "exceptions, breaches of the CSP and requests to other hosts").toEqual([]);
  },
});

export { expect };
