"""Runs the scenarios with both programs, and reports the differences."""

import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from . import coverage, self_test, stored
from .difference import Comparison
from .lab import Lab
from .outcome import compare_outcomes, run_scenario
from .scenarios import SCENARIOS
from .scenarios.serving import OPENAPI_STEP
from .scenarios.usage import COMMANDS_STEP

# A changed field tends to recur in many results, so only the first differences are printed.
MOST_SHOWN = 12


def report(name: str, steps: int, comparison: Comparison, folder: Path) -> None:
    verdict = "FAILED" if comparison.failures else "same  "
    print(
        f"{verdict} {name}: {steps} steps, {len(comparison.failures)} differences, "
        f"{len(comparison.additions)} additions"
    )
    for failure in comparison.failures[:MOST_SHOWN]:
        print(f"  {failure}")
    for addition in comparison.additions[:3]:
        print(f"  added: {addition:.200}")
    additions = [f"added: {addition}" for addition in comparison.additions]
    (folder / "differences.txt").write_text("\n".join(comparison.failures + additions))


def compare(old: Path, new: Path, names: list[str], folder: Path) -> bool:
    """Returns whether the new program does all that the old one does, in the named scenarios."""
    stored_files = folder / "stored"
    stored_files.mkdir()
    stored.store_all(Lab(old, stored_files))

    passed = self_test.run(old, stored_files, folder)
    exercised: set[str] = set()
    interfaces: dict[str, Any] = {}
    with ProcessPoolExecutor(max_workers=2) as pool:
        for name in names:
            scenario = SCENARIOS[name]
            here = folder / name
            old_run = pool.submit(
                run_scenario, scenario, old, stored_files, here / "old"
            )
            new_run = pool.submit(
                run_scenario, scenario, new, stored_files, here / "new"
            )
            outcome = old_run.result()
            comparison = compare_outcomes(name, outcome, new_run.result())
            report(name, len(outcome.record), comparison, here)
            if comparison.failures:
                passed = False
            else:
                shutil.rmtree(here / "old")
                shutil.rmtree(here / "new")

            exercised |= outcome.exercised
            for step in outcome.record.keys() & {COMMANDS_STEP, OPENAPI_STEP}:
                interfaces[step] = outcome.record[step]

    if passed and set(names) == set(SCENARIOS):
        unused = coverage.unused_commands(interfaces[COMMANDS_STEP], exercised)
        unused += coverage.unused_routes(interfaces[OPENAPI_STEP], exercised)
        for name in unused:
            print(f"FAILED no scenario has `{name}`")
        passed = not unused
    return passed
