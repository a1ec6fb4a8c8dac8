// A daemon in a folder of its own, and its console in headless Chromium.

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

/** It only ends a test that would otherwise hang. */
const PATIENCE_MS = 180_000;

function findChromium() {
  const candidates = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  return process.env.CHROMIUM ?? candidates.find(existsSync) ?? assert.fail("chromium is not on PATH");
}

export class Stage {
  folder = mkdtempSync(join(tmpdir(), "aurig-"));
  errors = [];

  /** Without `rig`, the daemon serves its simulated one. */
  static async open(test, { rig, screen = DESKTOP, speed = 10 }) {
    const stage = new Stage();
    test.after(() => stage.close());
    if (rig) writeFileSync(join(stage.folder, "rig.toml"), rig);
    stage.words = ["serve", ...(rig ? ["rig.toml"] : []), "--json", "--data=.", `--sim-speed=${speed}`];
    await stage.serve(0);

    const quiet = ["quic", "background-networking", "component-update", "sync"].map((own) => `--disable-${own}`);
    stage.browser = await chromium.launch({ executablePath: findChromium(), args: [...quiet, "--no-first-run"] });
    stage.page = await stage.newPage(screen);
    await stage.page.goto(stage.link);
    await stage.sees("#link", "Connected");
    return stage;
  }

  async newPage(screen) {
    const page = await this.browser.newPage({ ...screen, locale: "en-GB" });
    page.setDefaultTimeout(PATIENCE_MS);
    page.on("pageerror", (error) => this.errors.push(error.message));
    page.on("console", (message) => /Content.Security/.test(message.text()) && this.errors.push(message.text()));
    page.on("request", (own) => own.url().includes(this.url) || this.errors.push(`fetched ${own.url()}`));
    return page;
  }

  async serve(port) {
    const env = { ...process.env, AURIG_TOKEN: this.token };
    const words = [...this.words, `--listen=127.0.0.1:${port}`];
    this.daemon = spawn(PROGRAM, words, { cwd: this.folder, env, stdio: ["ignore", "pipe", "inherit"] });
    const { value } = await createInterface({ input: this.daemon.stdout })[Symbol.asyncIterator]().next();
    Object.assign(this, JSON.parse(value ?? assert.fail("the daemon did not start")));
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

  /** Asks the daemon itself, past the page. */
  async api(path, body) {
    const headers = { Authorization: `Bearer ${this.token}`, "Content-Type": "application/json" };
    const options = body ? { method: "POST", body: JSON.stringify(body) } : {};
    return (await fetch(`${this.url}/api/${path}`, { headers, ...options })).json();
  }

  sees(selector, text) {
    return this.page.locator(selector, { hasText: text }).first().waitFor();
  }

  tab(name) {
    return this.page.getByRole("tab", { name }).click();
  }

  press(name) {
    return this.page.getByRole("button", { name, exact: true }).click();
  }

  /** For people to look at. The page must not be wider than the screen. */
  async screenshot(name, page = this.page) {
    mkdirSync(SCREENSHOTS, { recursive: true });
    await page.screenshot({ path: join(SCREENSHOTS, `${name}.png`) });
    assert.ok((await page.evaluate(() => document.documentElement.scrollWidth)) <= page.viewportSize().width);
  }
}
