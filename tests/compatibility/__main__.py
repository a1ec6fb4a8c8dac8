"""The command line of the comparison."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from . import behaviour, speed
from .scenarios import SCENARIOS


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="scripts/compare-release",
        epilog=f"Scenarios: {' '.join(SCENARIOS)}. With --speed: {' '.join(speed.WORKLOADS)}.",
    )
    parser.add_argument("--old", type=Path, required=True, help="the released program")
    parser.add_argument("--new", type=Path, required=True, help="the program to test")
    parser.add_argument("--speed", action="store_true", help="compare only the speed")
    parser.add_argument("names", nargs="*", help="the scenarios to run; all by default")
    arguments = parser.parse_args()

    known = list(speed.WORKLOADS if arguments.speed else SCENARIOS)
    for name in arguments.names:
        if name not in known:
            parser.error(f"`{name}` is not one of: {' '.join(known)}")
    names = list(dict.fromkeys(arguments.names)) or known

    compare = speed.compare if arguments.speed else behaviour.compare
    folder = Path(tempfile.mkdtemp(prefix="aurig-compare-")).resolve()
    passed = compare(arguments.old.resolve(), arguments.new.resolve(), names, folder)
    if passed or arguments.speed:
        shutil.rmtree(folder)
    else:
        print(
            f"Both programs' files and each scenario's differences.txt are in {folder}"
        )
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
