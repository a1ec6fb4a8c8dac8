// The console, used as a person uses it.

import { strict as assert } from "node:assert";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Stage, TABLET } from "./stage.js";

/** The simulated rig with short takes. `more` goes into its last table, `[sim]`. */
function quickRig(more = "") {
  const speaker = (name, n) =>
    `[[speaker]]\nname = '${name}'\noutput = ${n + 1}\nazimuth = ${30 - 60 * n}\ndistance = 2.1`;
  return `name = '<img src=x> & "Co"'
    [audio]\nhost = 'sim'
    [[loopback]]\noutput = 3\ninput = 3
    ${["<b>L</b>", "Right"].map(speaker).join("\n")}
    [receiver]\ninputs = [1, 2]
    [turntable]\nkind = 'sim'
    [sweep]\nseconds = 0.25\nband = [40, 20000]\nresponse = 0.1
    [sim]\nreverberation_time = 0.08
    ${more}`;
}

/** How many columns of the map's first row are no longer grey. */
function colouredColumns(page, columns) {
  return page.locator("#map").evaluate((canvas, columns) => {
    const scale = canvas.width / canvas.clientWidth;
    const middle = (n) => scale * (62 + ((n + 0.5) * (canvas.clientWidth - 76)) / columns);
    const pixel = (n) =>
      canvas
        .getContext("2d")
        .getImageData(middle(n), 6 * scale, 1, 1)
        .data.slice(0, 3);
    return Array.from({ length: columns }, (_, n) => pixel(n)).filter((own) => Math.max(...own) > 100).length;
  }, columns);
}

function pressed(page) {
  return (name) => page.getByRole("button", { name, pressed: true }).waitFor();
}

test("the simulated rig is checked, measured, heard and stopped", async (t) => {
  const stage = await Stage.open(t, { speed: 40 });
  const { page } = stage;
  assert.equal(new URL(page.url()).hash, "");
  await stage.sees("#plan text", "LS330");
  assert.equal(await page.locator("#plan .speaker").count(), 12);

  await stage.press("Check the wiring");
  await stage.sees("#check-outcome", "No fault found");
  await stage.screenshot("desktop-wiring");

  await stage.tab("Measure");
  await page.getByLabel("Yaws, °").fill("0:10:350");
  await stage.sees("#estimate", "36 × 12");
  await stage.press("Start measuring");
  await stage.sees("#map-count", /^([3-9]|[12]\d) of 36/);
  await stage.press("Pause");
  await stage.sees("#job-state", "paused");
  const takes = (await stage.api("runs/map?folder=run")).yaws.filter((own) => own.state === "measured").length;
  await stage.sees("#map-count", new RegExp(`^${takes} of 36`));
  assert.ok(takes < 36);
  assert.equal(await colouredColumns(page, 36), takes);

  await stage.press("Go on");
  await page.locator("#map").click({ position: { x: 66, y: 25 } });
  await stage.sees("#map-cell", /LS30 at yaw 0.0°: \d+.\d dB/);
  await stage.sees("#spectrum", "Spectrum");
  assert.equal(await page.locator("#response .trace").count(), 3 * 2);
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("ArrowDown");
  await stage.sees("#map-cell", "LS45 at yaw 10.0°");
  await stage.sees("#map-count", /^[23]\d of 36/);
  await stage.screenshot("desktop-measure");
  await stage.sees("#measure-outcome", "done");
  await stage.sees("#map-count", "36 of 36");
  assert.equal(await colouredColumns(page, 36), 36);

  await stage.tab("Listen");
  await page.locator("#listen summary").click();
  await page.getByLabel("sounds/chimes.wav", { exact: true }).check();
  await page.locator("#listen summary").click();
  await stage.press("Play");
  const route = async () => (await stage.api("status")).current.playing.route;
  await pressed(page)("Headphones");
  await page.keyboard.press("b");
  await pressed(page)("Loudspeakers");
  assert.equal(await route(), "speakers");
  await stage.screenshot("desktop-listen");
  await page.keyboard.press("Space");
  await pressed(page)("Headphones");
  assert.equal(await route(), "headphones");
  await page.keyboard.press("n");
  await pressed(page)("sounds/chimes.wav");

  await page.keyboard.press("Escape");
  await stage.sees("#job-state", "idle");
  assert.equal((await stage.api("status")).current, null);

  await stage.tab("Latency");
  await stage.press("Verify latency");
  await stage.sees("#latency-outcome .verdict", "ms");
  const [{ id }] = await stage.api("jobs");
  await stage.sees("#latency-outcome .verdict", (await stage.api(`jobs/${id}`)).ending.result.mean_ms.toFixed(1));
  await stage.screenshot("desktop-latency");

  await stage.tab("Results");
  const [saved] = await Promise.all([page.waitForEvent("download"), stage.press("Download latency.svg")]);
  assert.deepEqual(readFileSync(await saved.path()), readFileSync(join(stage.folder, "latency.svg")));
  await stage.screenshot("desktop-results");
  assert.ok(await page.locator("#notice").isHidden());
});

test("on a tablet, a tap switches blind, and Stop stays in view", async (t) => {
  const stage = await Stage.open(t, { screen: TABLET, speed: 40 });
  const { page } = stage;
  await stage.tab("Calibrate");
  await page.getByRole("button", { name: "Calibrate: Round trip" }).tap();
  await stage.sees(".calibration output", /\d ms/);
  await stage.screenshot("tablet-calibrate");

  await stage.tab("Measure");
  await page.getByLabel("Yaws, °").fill("-20:10:20");
  await stage.press("Start measuring");
  await stage.sees("#measure-outcome", "done");
  await stage.sees("#map-count", "5 of 5");
  await page.locator("#map").tap({ position: { x: 300, y: 50 } });
  await stage.sees("#spectrum", "Spectrum");
  await page.locator("#measure-outcome pre").scrollIntoViewIfNeeded();
  await stage.screenshot("tablet-measure");
  assert.ok((await page.evaluate(() => scrollY)) > 100);
  assert.ok((await page.locator("#stop").boundingBox()).y >= 0);

  await stage.tab("Listen");
  await page.getByLabel("Blind").check();
  await stage.press("Play");
  await pressed(page)(/^A Blind/);
  await page.locator(".pad").last().tap();
  await pressed(page)(/^B Blind/);
  await stage.sees("#meters-note", "hidden");
  assert.doesNotMatch(await page.locator("#activity, #desk").allInnerTexts().then(String), /headphones|speakers/i);
  await stage.screenshot("tablet-listen");
  await page.locator("#stop").tap();
  await stage.sees("#job-state", "idle");
});

test("a fault is named, a bad form is explained, and names stay text", async (t) => {
  const stage = await Stage.open(t, { rig: quickRig("[[sim.fault]]\nkind = 'ears-swapped'") });
  const { page } = stage;
  await page.getByRole("tab", { name: "Wiring" }).focus();
  for (const key of ["Tab", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
  await stage.sees("#check-outcome .finding", "ears-swapped");
  await stage.sees("#check-outcome .lamp", "not passed");
  await stage.screenshot("desktop-fault");

  await stage.tab("Measure");
  await page.getByLabel("Run folder").fill("../<i>out</i>");
  await stage.sees("#estimate .finding", "<i>out</i>");
  await stage.press("Start measuring");
  await stage.sees("#notice", "data folder");

  writeFileSync(join(stage.folder, "<i onclick=x>.wav"), "");
  await stage.tab("Results");
  await stage.sees("#files", "<i onclick=x>.wav");
  await stage.sees("#rig-name", '<img src=x> & "Co"');
  await stage.sees("#plan text", "<b>L</b>");
  assert.equal(await page.locator("i, .identity img, #plan b").count(), 0);
});

test("a job that needs a person waits for the button", async (t) => {
  const stage = await Stage.open(t, { rig: quickRig().replace("kind = 'sim'", "kind = 'manual'") });
  await stage.page.getByLabel("Yaw, °").fill("40");
  await stage.press("Turn");
  await stage.sees("#prompt", "40");
  assert.equal((await stage.api("status")).current.state, "running");
  await stage.press("Done, go on");
  await stage.sees("#job-step", "done");
  assert.ok(await stage.page.locator("#prompt").isHidden());
});

test("the table turns on the plan", async (t) => {
  const stage = await Stage.open(t, { rig: quickRig() });
  await stage.page.getByLabel("Yaw, °").fill("40");
  await stage.press("Turn");
  await stage.sees("#table-yaw", "40.0°");
  assert.match(await stage.page.locator(".platter").getAttribute("transform"), /rotate\(-40\)/);
  await stage.sees("#job-step", "done");
  await stage.press("Turn 10 degrees to the right");
  await stage.sees("#table-yaw", "30.0°");
});

test("a lost daemon is shown, and its run resumes at a press", async (t) => {
  const stage = await Stage.open(t, { rig: quickRig(), speed: 5 });
  const { page } = stage;
  await stage.tab("Measure");
  await page.getByLabel("Yaws, °").fill("0:5:145");
  await stage.press("Start measuring");
  await stage.sees("#map-count", /^[1-9]\d? of 30/);
  await stage.kill();
  await page.locator("#lost").waitFor();
  await page.locator("#stop").click();
  await stage.sees("#notice", "not confirmed the stop");
  await stage.screenshot("desktop-lost");

  await stage.serve(new URL(stage.url).port);
  await stage.sees("#waiting", "interrupted");
  assert.ok(await page.locator("#lost").isHidden());
  await stage.screenshot("desktop-interrupted");
  await page.locator("#waiting").getByRole("button", { name: "Resume" }).click();
  await stage.sees("#map-count", "30 of 30");
  await stage.sees("#measure-outcome", "done");

  // A daemon that hangs closes no connection.
  stage.daemon.kill("SIGSTOP");
  await page.locator("#lost").waitFor();
  stage.daemon.kill("SIGCONT");
  await stage.sees("#link", "Connected");
});

test("without the token it shows nothing but a field for it", async (t) => {
  const stage = await Stage.open(t, { rig: quickRig() });
  const { page } = stage;
  await page.evaluate(() => sessionStorage.clear());
  await page.reload();
  await stage.sees("#link", "Token needed");
  assert.equal(await page.locator("#rig-name").textContent(), "");
  await page.getByLabel("Token").fill("wröng");
  await stage.press("Connect");
  await stage.sees("#notice", "token");
  await page.getByLabel("Token").fill(stage.token);
  await stage.press("Connect");
  await stage.sees("#rig-name", "Co");
});
