"""A folder in which a scenario runs one program, and the record of what that program does."""

import json
import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

from .readers import read_file

# Seconds after which a command counts as hung.
TIMEOUT = 300

# The daemon's token. It is fixed so that it is the same in both programs' output.
TOKEN = "compatibility-test-token"

ENVIRONMENT = {
    "PATH": os.environ.get("PATH", ""),
    "LD_LIBRARY_PATH": os.environ.get("LD_LIBRARY_PATH", ""),
    "AURIG_TOKEN": TOKEN,
}


class ScenarioError(Exception):
    """The program did not do what the scenario needs in order to go on."""


class Lab:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program = program
        self.folder = folder
        # What the program did, by the name of the step.
        self.record: dict[str, object] = {}
        # The commands that succeeded and the HTTP requests that were accepted.
        self.exercised: set[str] = set()
        self.known_files = self.file_stamps()

    def run(self, arguments: str, status: int = 0, stdin: str = "") -> Any:
        """Runs a command with `--json`, expects this exit status, and returns the result."""
        ended = self.execute(f"{arguments} --json", status, stdin)
        result = json.loads(ended.stdout)
        self.note(
            f"aurig {arguments} --json",
            {"json": result, "stderr": ended.stderr, **self.changed_files()},
        )
        return result

    def run_text(self, arguments: str, status: int = 0, stdin: str = "") -> None:
        """Runs a command without `--json`, and expects this exit status."""
        ended = self.execute(arguments, status, stdin)
        self.note(
            f"aurig {arguments}",
            {"stdout": ended.stdout, "stderr": ended.stderr, **self.changed_files()},
        )

    def run_both(self, arguments: str, status: int = 0) -> Any:
        """Runs a command without `--json` and then with it."""
        self.run_text(arguments, status)
        return self.run(arguments, status)

    def execute(
        self, arguments: str, status: int = 0, stdin: str = ""
    ) -> subprocess.CompletedProcess[str]:
        """Runs a command without recording it."""
        # clap shows the name that the program was called by, so that is always `aurig`.
        ended = subprocess.run(
            ["aurig", *shlex.split(arguments)],
            executable=self.program,
            cwd=self.folder,
            env=ENVIRONMENT,
            input=stdin,
            capture_output=True,
            encoding="utf-8",
            timeout=TIMEOUT,
        )
        if ended.returncode != status:
            raise ScenarioError(
                f"`aurig {arguments}` ended with status {ended.returncode}, not {status}\n"
                f"{ended.stderr[-1000:]}"
            )
        if status == 0 and "--help" not in arguments:
            self.exercised.add(f"aurig {arguments}")
        return ended

    def note(self, step: str, value: object) -> None:
        """Records a value. A step that is repeated gets a number."""
        name = step
        repeat = 1
        while name in self.record:
            repeat += 1
            name = f"{step} ({repeat})"
        self.record[name] = value

    def read(self, name: str) -> str:
        return (self.folder / name).read_text()

    def write(self, name: str, text: str) -> None:
        """Writes an input file, which is not recorded as the program's work."""
        (self.folder / name).write_text(text)
        self.known_files = self.file_stamps()

    def file_stamps(self) -> dict[str, int]:
        return {
            str(path.relative_to(self.folder)): path.stat().st_mtime_ns
            for path in sorted(self.folder.rglob("*"))
            if path.is_file()
        }

    def changed_files(self) -> dict[str, object]:
        """The files that were written since the last call, and the names of those that were lost."""
        before = self.known_files
        now = self.known_files = self.file_stamps()
        return {
            "files": {
                name: read_file(self.folder / name)
                for name, stamp in now.items()
                if stamp != before.get(name)
            },
            "replaced or removed": [
                name for name, stamp in before.items() if stamp != now.get(name)
            ],
        }
