// A sitting of each procedure: the operator at the console, and the listener at a tablet.

import { strict as assert } from "node:assert";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Fixture, TABLET, TIMEOUT_MS } from "./fixture.js";

const speaker = (azimuth, n) => `[[speaker]]\nname = 'LS${n}'\noutput = ${n + 1}\nazimuth = ${azimuth}\ndistance = 2.1`;
const RIG = `[audio]\nhost = 'sim'
  [[loopback]]\noutput = 3\ninput = 3
  ${[30, -30].map(speaker).join("\n")}
  [receiver]\ninputs = [1, 2]
  [headphones]\noutputs = [5, 6]
  [tracker]\nkind = 'sim'
  [sweep]\nseconds = 0.25\nband = [40, 20000]\nresponse = 0.1
  [sim]\nreverberation_time = 0.08`;

const ONE_CONDITION = "[[condition]]\nname = 'Hidden'\nazimuth = 30";
const SEVERAL_CONDITIONS = `${ONE_CONDITION}\nrole = 'reference'\n[[condition]]\nname = 'Hidden too'\nazimuth = [0, 15]`;

const tap = (name) => (page) => page.getByRole("button", { name, exact: true }).tap();

/**
 * For each procedure, `toml` is the rest of its experiment file, `act(page, n)` is what the listener does in
 * the nth trial, and `stored` matches the answers that must be stored.
 */
const PROCEDURES = {
  pointing: { toml: ONE_CONDITION, act: tap("I am facing it"), stored: /^1$/ },
  marker: {
    toml: `[marker]\nstep = 5\nconfidence = true\n${ONE_CONDITION}`,
    act: async (page) => {
      const { width, height } = await page.locator(".dial").boundingBox();
      await page.locator(".dial").tap({ position: { x: 0.1 * width, y: 0.5 * height } });
      await page.getByLabel("How sure are you?").fill("4");
    },
    stored: /^90 \| 4$/,
  },
  "threshold-yes-no": {
    toml: ONE_CONDITION,
    act: (page, n) => tap(n % 2 ? "Same" : "Different")(page),
    stored: /^(2,1,){7}2,1$/,
  },
  "threshold-2afc": { toml: ONE_CONDITION, act: (page) => page.keyboard.press("1"), stored: /^1(,1){24,}$/ },
  "image-shift": { toml: `[threshold]\nfrom = -30\n${ONE_CONDITION}`, act: tap("B"), stored: /^2(,2){24,}$/ },
  rating: {
    toml: SEVERAL_CONDITIONS,
    act: async (page) => {
      for (const [n, name] of ["Reference", "A", "B", "C"].entries()) {
        await tap(name)(page);
        await page.getByRole("button", { name, exact: true, pressed: true }).waitFor();
        if (n > 0) await page.getByRole("slider", { name }).fill(String(20 * n));
      }
    },
    stored: /^20 \| 40 \| 60$/,
  },
  paired: {
    toml: SEVERAL_CONDITIONS,
    act: async (page) => {
      await tap("B")(page);
      await tap("moderate")(page);
    },
    stored: /^2 \| 2$/,
  },
  abx: { toml: `repeats = 2\n${ONE_CONDITION}`, act: tap("A"), stored: /^1,1$/ },
  choice: {
    toml: `[[model]]\nname = 'Room'\nspeakers = [0]\narea = [-1, -1, 1, 1]\nspacing = 2\nyaw = '0,90'
     [defaults]\nmodel = 'Room'\nazimuth = 0
     [[condition]]\nname = 'Straight'\nwalk = [[-1, 0, 0], [1, 0, 0]]
     [[condition]]\nname = 'Bent'\nwalk = [[-1, -1, 0], [1, -1, 0], [1, 1, 90]]`,
    act: tap("Bent"),
    stored: /^2,2$/,
  },
  "yes-no": { toml: ONE_CONDITION, act: tap("The headphones"), stored: /^2,2$/ },
};

test("a listener sits through each procedure", async (t) => {
  const fixture = await Fixture.open(t, { rig: RIG, speed: 1000 });
  const { page } = fixture;
  for (const [name, { toml }] of Object.entries(PROCEDURES)) {
    const head = `procedure = '${name}'\ninstructions = 'Sit <b>still</b>.'`;
    writeFileSync(join(fixture.folder, `${name}.toml`), `${head}\n${toml}\n[[stimulus]]\nseconds = 0.02\ngap = 0.01`);
  }
  await fixture.api("jobs", { job: "measure", out: "run" });
  await fixture.sees("#job-step", "done");
  await fixture.tab("Tests");
  await fixture.sees("#invitation", "token");

  const tablet = await fixture.newPage(TABLET);
  let screen = {};
  let received = "";
  tablet.on("response", async (response) => {
    const text = response.url().includes("/api/") ? await response.text().catch(() => "") : "";
    received += text;
    if (text.includes('"screen"')) screen = JSON.parse(text).screen;
  });
  await tablet.goto(await page.locator("#invitation").getAttribute("href"));
  const until = async (condition) => {
    for (let waited = 0; !condition(); waited += 20) {
      assert.ok(waited < TIMEOUT_MS, "it never happened");
      await tablet.waitForTimeout(20);
    }
  };

  for (const [name, { act, stored }] of Object.entries(PROCEDURES)) {
    await page.locator("[name=file]").selectOption(`${name}.toml`);
    await page.getByLabel("Its dataset").selectOption("run/x0y0.sofa");
    await page.locator("#experiment [name=out]").fill(name);
    await page.getByLabel("Listener", { exact: true }).fill("7");
    await fixture.press("Begin the sitting");
    await fixture.sees("#prompt", "headphones on");
    if (name === "abx") await fixture.screenshot("tests");
    await fixture.press("Done, go on");
    await tablet.getByText("Sit <b>still</b>.").waitFor();
    await until(() => screen.phase === "ready");
    await tap("Start")(tablet);

    let last = screen.number;
    for (let n = 0; ; n += 1) {
      const isDue = () => screen.phase === "trial" && (screen.open || name === "rating");
      await until(() => screen.number !== last && (isDue() || screen.phase === "finished"));
      if (screen.phase === "finished") break;
      last = screen.number;
      await tablet.locator(`#sheet[data-number="${last}"] :is(.options button:enabled, input)`).first().waitFor();
      const needsNextButton = screen.fields.some((field) => field.kind !== "choice");
      if (n === 0 && !needsNextButton) await fixture.screenshot(`listener-${name}`, tablet);
      await act(tablet, n);
      if (needsNextButton) {
        await fixture.screenshot(`listener-${name}`, tablet);
        await tap("Next")(tablet);
      }
    }
    await tablet.getByText("Thank you").waitFor();
    await fixture.press("Write the report");
    await fixture.sees("#experiment-outcome", `${name}/trials.csv`);

    const lines = readFileSync(join(fixture.folder, name, "listeners/0001.jsonl"), "utf8")
      .trim()
      .split("\n");
    const answers = lines.flatMap((line) => JSON.parse(line).answer?.join(" | ") ?? []);
    assert.match(answers.join(), stored);
  }
  assert.doesNotMatch(received.replaceAll("The headphones", ""), /Hidden|headphones|speakers|x0y0|level|azimuth/);
});
