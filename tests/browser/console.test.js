// Tests of the console, which is used as a person uses it.

import { strict as assert } from "node:assert";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Fixture, TABLET } from "./fixture.js";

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
    return Array.from({ length: columns }, (_, n) => pixel(n)).filter((rgb) => Math.max(...rgb) > 100).length;
  }, columns);
}

function waitUntilPressed(page, name) {
  return page.getByRole("button", { name, pressed: true }).waitFor();
}

test("the simulated rig is checked, measured, heard and stopped", async (t) => {
  const fixture = await Fixture.open(t, { speed: 40 });
  const { page } = fixture;
  assert.equal(new URL(page.url()).hash, "");
  await fixture.sees("#plan text", "LS330");
  assert.equal(await page.locator("#plan .speaker").count(), 12);

  await fixture.press("Check the wiring");
  await fixture.sees("#check-outcome", "No fault found");
  await fixture.screenshot("desktop-wiring");

  await fixture.tab("Measure");
  await page.getByLabel("Yaws, °").fill("0:10:350");
  await fixture.sees("#estimate", "36 × 12");
  await fixture.press("Start measuring");
  await fixture.sees("#map-count", /^([3-9]|[12]\d) of 36/);
  await fixture.press("Pause");
  await fixture.sees("#job-state", "paused");
  const map = await fixture.api("runs/map?folder=run");
  const takes = map.yaws.filter(({ state }) => state === "measured").length;
  await fixture.sees("#map-count", new RegExp(`^${takes} of 36`));
  assert.ok(takes < 36);
  assert.equal(await colouredColumns(page, 36), takes);

  await fixture.press("Go on");
  await page.locator("#map").click({ position: { x: 66, y: 25 } });
  await fixture.sees("#map-cell", /LS30 at yaw 0.0°: \d+.\d dB/);
  await fixture.sees("#spectrum", "Spectrum");
  assert.equal(await page.locator("#response .trace").count(), 3 * 2);
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("ArrowDown");
  await fixture.sees("#map-cell", "LS45 at yaw 10.0°");
  await fixture.sees("#map-count", /^[23]\d of 36/);
  await fixture.screenshot("desktop-measure");
  await fixture.sees("#measure-outcome", "done");
  await fixture.sees("#map-count", "36 of 36");
  assert.equal(await colouredColumns(page, 36), 36);

  await fixture.tab("Listen");
  await page.locator("#listen summary").click();
  await page.getByLabel("sounds/chimes.wav", { exact: true }).check();
  await page.locator("#listen summary").click();
  await fixture.press("Play");
  const route = async () => (await fixture.api("status")).current.playing.route;
  await waitUntilPressed(page, "Headphones");
  await page.keyboard.press("b");
  await waitUntilPressed(page, "Loudspeakers");
  assert.equal(await route(), "speakers");
  await fixture.screenshot("desktop-listen");
  await page.keyboard.press("Space");
  await waitUntilPressed(page, "Headphones");
  assert.equal(await route(), "headphones");
  await page.keyboard.press("n");
  await waitUntilPressed(page, "sounds/chimes.wav");

  await page.keyboard.press("Escape");
  await fixture.sees("#job-state", "idle");
  assert.equal((await fixture.api("status")).current, null);

  await fixture.tab("Latency");
  await fixture.press("Verify latency");
  await fixture.sees("#latency-outcome .verdict", "ms");
  const [{ id }] = await fixture.api("jobs");
  await fixture.sees("#latency-outcome .verdict", (await fixture.api(`jobs/${id}`)).ending.result.mean_ms.toFixed(1));
  await fixture.screenshot("desktop-latency");

  await fixture.tab("Results");
  const [saved] = await Promise.all([page.waitForEvent("download"), fixture.press("Download latency.svg")]);
  assert.deepEqual(readFileSync(await saved.path()), readFileSync(join(fixture.folder, "latency.svg")));
  await fixture.screenshot("desktop-results");
  assert.ok(await page.locator("#notice").isHidden());
});

test("on a tablet, a tap switches blind, and Stop stays in view", async (t) => {
  const fixture = await Fixture.open(t, { screen: TABLET, speed: 40 });
  const { page } = fixture;
  await fixture.tab("Calibrate");
  await page.getByRole("button", { name: "Calibrate: Round trip" }).tap();
  await fixture.sees(".calibration output", /\d ms/);
  await fixture.screenshot("tablet-calibrate");

  await fixture.tab("Measure");
  await page.getByLabel("Yaws, °").fill("-20:10:20");
  await fixture.press("Start measuring");
  await fixture.sees("#measure-outcome", "done");
  await fixture.sees("#map-count", "5 of 5");
  await page.locator("#map").tap({ position: { x: 300, y: 50 } });
  await fixture.sees("#spectrum", "Spectrum");
  await page.locator("#measure-outcome pre").scrollIntoViewIfNeeded();
  await fixture.screenshot("tablet-measure");
  assert.ok((await page.evaluate(() => scrollY)) > 100);
  assert.ok((await page.locator("#stop").boundingBox()).y >= 0);

  await fixture.tab("Listen");
  await page.getByLabel("Blind").check();
  await fixture.press("Play");
  await waitUntilPressed(page, /^A Blind/);
  await page.locator(".pad").last().tap();
  await waitUntilPressed(page, /^B Blind/);
  await fixture.sees("#meters-note", "hidden");
  assert.doesNotMatch(await page.locator("#activity, #switches").allInnerTexts().then(String), /headphones|speakers/i);
  await fixture.screenshot("tablet-listen");
  await page.locator("#stop").tap();
  await fixture.sees("#job-state", "idle");
});

test("live input is chosen in the form, and its source follows the sliders and the keys", async (t) => {
  const fixture = await Fixture.open(t, { rig: quickRig("[headphones]\noutputs = [5, 6]") });
  const { page } = fixture;
  await fixture.api("jobs", { job: "measure", out: "run", yaw: "0" });
  await fixture.sees("#job-step", "done");
  await fixture.tab("Listen");
  await page.getByLabel("Live input").check();
  await page.getByLabel("Card’s inputs").fill("4");
  await fixture.press("Play");
  await fixture.sees("#job-step", "live, on headphones");
  await fixture.sees("#move-azimuth output", /^30°/);
  assert.ok(await page.locator("#move-elevation").isHidden());

  assert.ok((await page.locator("#move-azimuth input").boundingBox()).width > 400);
  await page.locator("#move-azimuth input").fill("-20");
  await fixture.sees("#move-azimuth output", /^-20°/);
  await page.keyboard.press("j");
  await fixture.sees("#move-azimuth output", /^-15°/);
  assert.deepEqual((await fixture.api("status")).current.playing.direction, { azimuth: -15, elevation: 0 });
  await fixture.screenshot("desktop-live");

  await page.keyboard.press("q");
  await fixture.sees("#listen-outcome", "azimuth -15");
  assert.ok(await page.locator("#move-azimuth").isHidden());
});

test("a fault is named, a bad form is explained, and names stay text", async (t) => {
  const fixture = await Fixture.open(t, { rig: quickRig("[[sim.fault]]\nkind = 'ears-swapped'") });
  const { page } = fixture;
  await page.getByRole("tab", { name: "Wiring" }).focus();
  for (const key of ["Tab", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
  await fixture.sees("#check-outcome .finding", "ears-swapped");
  await fixture.sees("#check-outcome .lamp", "not passed");
  await fixture.screenshot("desktop-fault");

  await fixture.tab("Measure");
  await page.getByLabel("Run folder").fill("../<i>out</i>");
  await fixture.sees("#estimate .finding", "<i>out</i>");
  await fixture.press("Start measuring");
  await fixture.sees("#notice", "data folder");

  writeFileSync(join(fixture.folder, "<i onclick=x>.wav"), "");
  await fixture.tab("Results");
  await fixture.sees("#files", "<i onclick=x>.wav");
  await fixture.sees("#rig-name", '<img src=x> & "Co"');
  await fixture.sees("#plan text", "<b>L</b>");
  assert.equal(await page.locator("i, .identity img, #plan b").count(), 0);
});

test("a job that needs a person waits for the button", async (t) => {
  const fixture = await Fixture.open(t, { rig: quickRig().replace("kind = 'sim'", "kind = 'manual'") });
  await fixture.page.getByLabel("Yaw, °").fill("40");
  await fixture.press("Turn");
  await fixture.sees("#prompt", "40");
  assert.equal((await fixture.api("status")).current.state, "running");
  await fixture.press("Done, go on");
  await fixture.sees("#job-step", "done");
  assert.ok(await fixture.page.locator("#prompt").isHidden());
});

test("the table turns on the plan", async (t) => {
  const fixture = await Fixture.open(t, { rig: quickRig() });
  await fixture.page.getByLabel("Yaw, °").fill("40");
  await fixture.press("Turn");
  await fixture.sees("#table-yaw", "40.0°");
  assert.match(await fixture.page.locator(".platter").getAttribute("transform"), /rotate\(-40\)/);
  await fixture.sees("#job-step", "done");
  await fixture.press("Turn 10 degrees to the right");
  await fixture.sees("#table-yaw", "30.0°");
});

test("a lost daemon is shown, and its run resumes at a press", async (t) => {
  const fixture = await Fixture.open(t, { rig: quickRig(), speed: 5 });
  const { page } = fixture;
  await fixture.tab("Measure");
  await page.getByLabel("Yaws, °").fill("0:5:145");
  await fixture.press("Start measuring");
  await fixture.sees("#map-count", /^[1-9]\d? of 30/);
  await fixture.kill();
  await page.locator("#lost").waitFor();
  await page.locator("#stop").click();
  await fixture.sees("#notice", "not confirmed the stop");
  await fixture.screenshot("desktop-lost");

  await fixture.serve(new URL(fixture.url).port);
  await fixture.sees("#waiting", "interrupted");
  assert.ok(await page.locator("#lost").isHidden());
  await fixture.screenshot("desktop-interrupted");
  await page.locator("#waiting").getByRole("button", { name: "Resume" }).click();
  await fixture.sees("#map-count", "30 of 30");
  await fixture.sees("#measure-outcome", "done");

  // A daemon that hangs closes no connection.
  fixture.daemon.kill("SIGSTOP");
  await page.locator("#lost").waitFor();
  fixture.daemon.kill("SIGCONT");
  await fixture.sees("#link", "Connected");
});

test("without the token the console shows only a field for the token", async (t) => {
  const fixture = await Fixture.open(t, { rig: quickRig() });
  const { page } = fixture;
  await page.evaluate(() => sessionStorage.clear());
  await page.reload();
  await fixture.sees("#link", "Token needed");
  assert.equal(await page.locator("#rig-name").textContent(), "");
  await page.getByLabel("Token").fill("wröng");
  await fixture.press("Connect");
  await fixture.sees("#notice", "token");
  await page.getByLabel("Token").fill(fixture.token);
  await fixture.press("Connect");
  await fixture.sees("#rig-name", "Co");
});
