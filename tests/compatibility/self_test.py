"""Shows that the comparison can fail, by comparing the old program with altered copies of itself."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from . import coverage
from .difference import Comparison
from .interface import command_tree, without_prose
from .lab import Lab
from .outcome import compare_outcomes, run_scenario


@dataclass(frozen=True)
class Alteration:
    # A line of bash that takes the place of the program, which it calls as `aurig`.
    script: str
    # A part of the failure that it must cause, or None if it must pass.
    failure: str | None


# 0.0002 dB changes the samples by -93 dB, and 0.00002 dB changes them by -113 dB.
WITH_GAIN = '[[ $* == *ears.wav* ]] && set -- "$@" --gain {}; aurig "$@"'

ALTERATIONS = (
    Alteration(WITH_GAIN.format("0.0002"), "samples\n    differs by -92."),
    Alteration(WITH_GAIN.format("0.00002"), None),
    Alteration('aurig "$@" | sed \'/"title"/d\'', "title\n    is missing"),
    Alteration('aurig "$@" | sed \'s/"title"/"extra": 1, &/\'', None),
    Alteration("aurig \"$@\" | sed 's/: 48000/: 44100/'", "> sample_rate"),
    Alteration("aurig \"$@\" | sed 's/Convention/Kind/'", "> stdout"),
    Alteration('aurig "$@"; rm -f ears.wav', "ears.wav\n    is missing"),
    Alteration('aurig "$@"; exit 3', "ended with status 3"),
    Alteration("aurig \"$@\" | sed 's/--smooth/--glide/'", "--smooth\n    is missing"),
    Alteration("aurig \"$@\" | sed 's/default: 0]/default: 1]/'", "--gain > default"),
    Alteration("aurig \"$@\" | sed '/- ambix/d'", "ambix\n    is missing"),
    Alteration("aurig \"$@\" | sed 's/The WAV file to write/Output/'", None),
)


def short_scenario(lab: Lab) -> None:
    lab.note("--help", command_tree(lab, "render"))
    lab.run_both("info room/x0y0.sofa")
    lab.run("render room/x0y0.sofa noise1.wav --azimuth 0 --out ears.wav")


def write_altered_program(path: Path, program: Path, alteration: Alteration) -> None:
    function = f'aurig() (exec -a aurig {shlex.quote(str(program))} "$@")'
    path.write_text(f"#!/usr/bin/env bash\n{function}\n{alteration.script}\n")
    path.chmod(0o755)


def schema_failures(old: object, new: object) -> list[str]:
    comparison = Comparison()
    comparison.compare(without_prose(old), without_prose(new), "schema")
    return comparison.failures


def check_interface_rules() -> None:
    schema = {"properties": {"summary": {"enum": ["a", "b"]}}, "required": ["summary"]}
    grown = {"summary": {"enum": ["c", "b", "a"], "description": "new"}, "extra": {}}
    assert not schema_failures(schema, schema | {"properties": grown})
    assert schema_failures(schema, schema | {"properties": {}})
    assert schema_failures(
        schema, schema | {"properties": {"summary": {"enum": ["a"]}}}
    )
    assert schema_failures(schema, schema | {"required": []})

    commands = dict.fromkeys(
        ["aurig jobs", "aurig jobs pause"], {"needs subcommand": False}
    )
    assert coverage.unused_commands(commands, {"aurig jobs pause 1"}) == ["aurig jobs"]
    openapi = {"paths": {"/api/jobs/{id}": ["get", "post"]}}
    assert coverage.unused_routes(openapi, {"GET /api/jobs/1"}) == [
        "POST /api/jobs/{id}"
    ]


def run(program: Path, stored_files: Path, folder: Path) -> bool:
    """Returns whether every alteration had the verdict that it should have."""
    check_interface_rules()
    original = run_scenario(
        short_scenario, program, stored_files, folder / "original/old"
    )
    passed = True
    for number, alteration in enumerate(ALTERATIONS):
        altered_program = folder / f"altered{number}.sh"
        write_altered_program(altered_program, program, alteration)
        here = folder / f"altered{number}/new"
        altered = run_scenario(short_scenario, altered_program, stored_files, here)
        failures = compare_outcomes("self-test", original, altered).failures
        if alteration.failure is None:
            is_right = not failures
        else:
            is_right = any(alteration.failure in failure for failure in failures)
        if not is_right:
            print(f"FAILED self-test: `{alteration.script}` gave {failures}")
            passed = False
    if passed:
        print(
            f"ok     self-test: {len(ALTERATIONS)} altered programs got the right verdict"
        )
    return passed
