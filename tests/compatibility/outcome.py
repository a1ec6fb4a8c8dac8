"""Runs one scenario with one program, and compares two such runs."""

import shutil
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .difference import Comparison
from .lab import Lab, ScenarioError


@dataclass
class Outcome:
    record: dict[str, Any]
    exercised: set[str]
    # Why the scenario ended early, if it did.
    error: str | None


def run_scenario(
    scenario: Callable[[Lab], None], program: Path, stored_files: Path, folder: Path
) -> Outcome:
    shutil.copytree(stored_files, folder)
    lab = Lab(program, folder)
    error = None
    try:
        scenario(lab)
    except ScenarioError as reason:
        error = str(reason)
    except Exception:
        error = traceback.format_exc(limit=-2)
    return Outcome(lab.record, lab.exercised, error)


def compare_outcomes(name: str, old: Outcome, new: Outcome) -> Comparison:
    comparison = Comparison()
    if old.error:
        comparison.failures.append(f"with the old program: {old.error}")
    if new.error:
        comparison.failures.append(f"with the new program: {new.error}")
    for step, value in old.record.items():
        if step in new.record:
            comparison.compare(value, new.record[step], f"{name} > {step}")
        elif not new.error:
            comparison.failures.append(f"{step}\n    did not take place")
    return comparison
