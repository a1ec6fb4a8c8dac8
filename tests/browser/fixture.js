// The fixture of the browser tests: a daemon in a temporary folder, and its console in headless Chromium.

import { strict as assert } from "node:assert";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

export const DESKTOP = { viewport: { width: 1440, height: 1000 } };
export const TABLET = { viewport: { width: 820, height: 1180 }, hasTouch: true, isMobile: true };

const PROGRAM = resolve(process.env.AURIG ?? "target/debug/aurig");
const SCREENSHOTS = "target/screenshots";

/** This timeout only ends a test that would otherwise hang. */
export const TIMEOUT_MS = 180_000;

function findChromium() {
  const candidates = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  return process.env.CHROMIUM ?? candidates.find(existsSync) ?? assert.fail("chromium is not on PATH");
}

export class Fixture {
  folder = mkdtempSync(join(tmpdir(), "aurig-"));
  errors = [];

  /** Without `rig`, the daemon serves its built-in simulated rig. */
  static async open(test, { rig, screen = DESKTOP, speed = 10 }) {
    const fixture = new Fixture();
    test.after(() => fixture.close());
    if (rig) writeFileSync(join(fixture.folder, "rig.toml"), rig);
    fixture.serveArguments = ["serve", ...(rig ? ["rig.toml"] : []), "--json", "--data=.", `--sim-speed=${speed}`];
    await fixture.serve(0);

    const quiet = ["quic", "background-networking", "component-update", "sync"].map(
      (feature) => `--disable-${feature}`,
    );
    fixture.browser = await chromium.launch({ executablePath: findChromium(), args: [...quiet, "--no-first-run"] });
    fixture.page = await fixture.newPage(screen);
    await fixture.page.goto(fixture.link);
    await fixture.sees("#link", "Connected");
    return fixture;
  }

  /** Opens a page on which a script error, a breach of the security policy or a foreign request fails the test. */
  async newPage(screen) {
    const page = await this.browser.newPage({ ...screen, locale: "en-GB" });
    page.setDefaultTimeout(TIMEOUT_MS);
    page.on("pageerror", (error) => this.errors.push(error.message));
    page.on("console", (message) => {
      if (/Content.Security/.test(message.text())) this.errors.push(message.text());
    });
    page.on("request", (request) => {
      if (!request.url().includes(this.url)) this.errors.push(`fetched ${request.url()}`);
    });
    return page;
  }

  /** Starts the daemon. A daemon that is started again keeps the first daemon's token. */
  async serve(port) {
    const env = { ...process.env, AURIG_TOKEN: this.token };
    const args = [...this.serveArguments, `--listen=127.0.0.1:${port}`];
    this.daemon = spawn(PROGRAM, args, { cwd: this.folder, env, stdio: ["ignore", "pipe", "inherit"] });
    const { value } = await createInterface({ input: this.daemon.stdout })[Symbol.asyncIterator]().next();
    const announced = JSON.parse(value ?? assert.fail("the daemon did not start"));
    this.url = announced.url;
    this.link = announced.link;
    this.token ??= this.link.split("#token=")[1];
  }

  async kill() {
    if (this.daemon?.kill("SIGKILL")) await once(this.daemon, "exit");
  }

  async close() {
    await this.browser?.close();
    await this.kill();
    rmSync(this.folder, { recursive: true });
    assert.deepEqual(this.errors, []);
  }

  /** Calls the daemon's API directly, and not through the page. */
  async api(path, body) {
    const headers = { Authorization: `Bearer ${this.token}`, "Content-Type": "application/json" };
    const options = body ? { method: "POST", body: JSON.stringify(body) } : {};
    return (await fetch(`${this.url}/api/${path}`, { headers, ...options })).json();
  }

  /** Waits until an element shows the text. */
  sees(selector, text) {
    return this.page.locator(selector, { hasText: text }).first().waitFor();
  }

  tab(name) {
    return this.page.getByRole("tab", { name }).click();
  }

  press(name) {
    return this.page.getByRole("button", { name, exact: true }).click();
  }

  /** Saves a screenshot for people to look at, and asserts that the page is no wider than the screen. */
  async screenshot(name, page = this.page) {
    mkdirSync(SCREENSHOTS, { recursive: true });
    await page.screenshot({ path: join(SCREENSHOTS, `${name}.png`) });
    assert.ok((await page.evaluate(() => document.documentElement.scrollWidth)) <= page.viewportSize().width);
  }
}
