// A sitting of each procedure: the operator at the console, and the listener at a tablet.

import { strict as assert } from "node:assert";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Stage, TABLET } from "./stage.js";

const speaker = (azimuth, n) => `[[speaker]]\nname = 'LS${n}'\noutput = ${n + 1}\nazimuth = ${azimuth}\ndistance = 2.1`;
const RIG = `[audio]\nhost = 'sim'
  [[loopback]]\noutput = 3\ninput = 3
  ${[30, -30].map(speaker).join("\n")}
  [receiver]\ninputs = [1, 2]
  [headphones]\noutputs = [5, 6]
  [tracker]\nkind = 'sim'
  [sweep]\nseconds = 0.25\nband = [40, 20000]\nresponse = 0.1
  [sim]\nreverberation_time = 0.08`;

const ONE = "[[condition]]\nname = 'Hidden'\nazimuth = 30";
const SEVERAL = `${ONE}\nrole = 'reference'\n[[condition]]\nname = 'Hidden too'\nazimuth = [0, 15]`;

const tap = (name) => (page) => page.getByRole("button", { name, exact: true }).tap();

/** The rest of its file, what the listener does in the nth trial, and the answers that must be stored. */
const PROCEDURES = {
  pointing: [ONE, tap("I am facing it"), /^1$/],
  marker: [
    `[marker]\nstep = 5\nconfidence = true\n${ONE}`,
    async (page) => {
      const { width, height } = await page.locator(".dial").boundingBox();
      await page.locator(".dial").tap({ position: { x: 0.1 * width, y: 0.5 * height } });
      await page.getByLabel("How sure are you?").fill("4");
    },
    /^90 \| 4$/,
  ],
  "threshold-yes-no": [ONE, (page, n) => tap(n % 2 ? "Same" : "Different")(page), /^(2,1,){7}2,1$/],
  "threshold-2afc": [ONE, (page) => page.keyboard.press("1"), /^1(,1){24,}$/],
  "image-shift": [`[threshold]\nfrom = -30\n${ONE}`, tap("B"), /^2(,2){24,}$/],
  rating: [
    SEVERAL,
    async (page) => {
      for (const [n, name] of ["Reference", "A", "B", "C"].entries()) {
        await tap(name)(page);
        await page.getByRole("button", { name, exact: true, pressed: true }).waitFor();
        if (n > 0) await page.getByRole("slider", { name }).fill(String(20 * n));
      }
    },
    /^20 \| 40 \| 60$/,
  ],
  paired: [SEVERAL, (page) => tap("B")(page).then(() => tap("moderate")(page)), /^2 \| 2$/],
  abx: [`repeats = 2\n${ONE}`, tap("A"), /^1,1$/],
  choice: [
    `[[model]]\nname = 'Room'\nspeakers = [0]\narea = [-1, -1, 1, 1]\nspacing = 2\nyaw = '0,90'
     [defaults]\nmodel = 'Room'\nazimuth = 0
     [[condition]]\nname = 'Straight'\nwalk = [[-1, 0, 0], [1, 0, 0]]
     [[condition]]\nname = 'Bent'\nwalk = [[-1, -1, 0], [1, -1, 0], [1, 1, 90]]`,
    tap("Bent"),
    /^2,2$/,
  ],
  "yes-no": [ONE, tap("The headphones"), /^2,2$/],
};

test("a listener sits through each procedure", async (t) => {
  const stage = await Stage.open(t, { rig: RIG, speed: 1000 });
  const { page } = stage;
  for (const [name, [rest]] of Object.entries(PROCEDURES)) {
    const head = `procedure = '${name}'\ninstructions = 'Sit <b>still</b>.'`;
    writeFileSync(join(stage.folder, `${name}.toml`), `${head}\n${rest}\n[[stimulus]]\nseconds = 0.02\ngap = 0.01`);
  }
  await stage.api("jobs", { job: "measure", out: "run" });
  await stage.sees("#job-step", "done");
  await stage.tab("Tests");
  await stage.sees("#invitation", "token");

  const tablet = await stage.newPage(TABLET);
  let [screen, received] = [{}, ""];
  tablet.on("response", async (response) => {
    const text = response.url().includes("/api/") ? await response.text().catch(() => "") : "";
    received += text;
    if (text.includes('"screen"')) screen = JSON.parse(text).screen;
  });
  await tablet.goto(await page.locator("#invitation").getAttribute("href"));
  const until = async (condition) => {
    for (let waited = 0; !condition(); waited += 20) {
      assert.ok(waited < 180_000, "it never happened");
      await tablet.waitForTimeout(20);
    }
  };

  for (const [name, [, act, expected]] of Object.entries(PROCEDURES)) {
    await page.locator("[name=file]").selectOption(`${name}.toml`);
    await page.getByLabel("Its dataset").selectOption("run/x0y0.sofa");
    await page.locator("#experiment [name=out]").fill(name);
    await page.getByLabel("Listener", { exact: true }).fill("7");
    await stage.press("Begin the sitting");
    await stage.sees("#prompt", "headphones on");
    if (name === "abx") await stage.screenshot("tests");
    await stage.press("Done, go on");
    await tablet.getByText("Sit <b>still</b>.").waitFor();
    await until(() => screen.phase === "ready");
    await tap("Start")(tablet);

    for (let [n, last] = [0, screen.number]; ; n += 1) {
      const isDue = () => screen.phase === "trial" && (screen.open || name === "rating");
      await until(() => screen.number !== last && (isDue() || screen.phase === "finished"));
      if (screen.phase === "finished") break;
      last = screen.number;
      await tablet.locator(`#sheet[data-number="${last}"] :is(.options button:enabled, input)`).first().waitFor();
      const isSent = screen.fields.some((own) => own.kind !== "choice");
      if (n === 0 && !isSent) await stage.screenshot(`listener-${name}`, tablet);
      await act(tablet, n);
      if (isSent) await stage.screenshot(`listener-${name}`, tablet).then(() => tap("Next")(tablet));
    }
    await tablet.getByText("Thank you").waitFor();
    await stage.press("Write the report");
    await stage.sees("#experiment-outcome", `${name}/trials.csv`);

    const lines = readFileSync(join(stage.folder, name, "listeners/0001.jsonl"), "utf8")
      .trim()
      .split("\n");
    const answers = lines.flatMap((own) => JSON.parse(own).answer?.join(" | ") ?? []);
    assert.match(answers.join(), expected);
  }
  assert.doesNotMatch(received.replaceAll("The headphones", ""), /Hidden|headphones|speakers|x0y0|level|azimuth/);
});
