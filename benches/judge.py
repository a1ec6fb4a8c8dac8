"""Measures how large an error a disturbance can leave in a take that the judge accepts.

Usage: judge.py AURIG

For each sweep, the simulated rig is measured once undisturbed and once for each kind of
disturbance. In a disturbed run, the first take at every yaw gets one disturbance of random time
and level. Where the judge accepts that take, its responses are compared with the undisturbed ones.
`scripts/bench judge` runs this.
"""

import json
import random
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import NDArray

AZIMUTHS = (0, 30, 110, 250, 330)

# Each yaw gets one disturbance, so this is also their number for each kind and sweep.
YAWS = range(0, 160, 2)

# For each kind of simulated fault, levels in dBFS from harmless to plainly audible in the response.
LEVELS = {"click": (-60, -5), "door": (-70, -20), "noise": (-85, -45)}


@dataclass(frozen=True)
class Sweep:
    seconds: float
    response_seconds: float


# The room's reverberation time is 0.27 s, so the last response is far too short for it.
SWEEPS = (Sweep(3, 0.3), Sweep(0.7, 0.3), Sweep(0.2, 0.3), Sweep(0.7, 0.05))


@dataclass(frozen=True)
class Dataset:
    # The axes are yaws, ears, samples and loudspeakers.
    responses: NDArray[np.float64]
    # For each yaw, whether the judge accepted its first take.
    accepted_at_once: NDArray[np.bool_]


def rig_file(sweep: Sweep) -> str:
    speakers = "".join(
        f"[[speaker]]\nname = '{azimuth}'\noutput = {output}\n"
        f"azimuth = {azimuth}\ndistance = 2.1\n"
        for output, azimuth in enumerate(AZIMUTHS, start=1)
    )
    return (
        "[audio]\nhost = 'sim'\n"
        "[[loopback]]\noutput = 13\ninput = 3\n"
        "[receiver]\ninputs = [1, 2]\n"
        "[turntable]\nkind = 'sim'\nsettle = 0\n"
        f"[sweep]\nlevel = -12\nseconds = {sweep.seconds}\nresponse = {sweep.response_seconds}\n"
        f"{speakers}"
    )


def random_faults(kind: str, take_seconds: float) -> str:
    """One `[[sim.fault]]` for the first take at each yaw."""
    generator = random.Random(1)
    return "".join(
        f"[[sim.fault]]\nkind = '{kind}'\nyaw = {yaw}\ntimes = 1\n"
        f"at = {generator.uniform(0, take_seconds):.4f}\n"
        f"level = {generator.uniform(*LEVELS[kind]):.1f}\n"
        for yaw in YAWS
    )


def run_measure(aurig: Path, folder: Path, rig: str, *options: str) -> bytes:
    (folder / "rig.toml").write_text(rig)
    yaws = ",".join(map(str, YAWS))
    arguments = [
        "measure",
        "rig.toml",
        "--out",
        "run",
        "--yaw",
        yaws,
        "--json",
        *options,
    ]
    ended = subprocess.run([aurig, *arguments], cwd=folder, capture_output=True)
    # An accepted disturbance can fail the closing check, which gives status 3 and a whole dataset.
    if ended.returncode not in (0, 3):
        sys.exit(ended.stderr.decode())
    return ended.stdout


def take_seconds(aurig: Path, rig: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        plan = json.loads(run_measure(aurig, Path(folder), rig, "--dry-run"))
    return float(plan["take_seconds"])


def measure(aurig: Path, rig: str) -> Dataset:
    with tempfile.TemporaryDirectory() as folder:
        run_measure(aurig, Path(folder), rig)
        with netCDF4.Dataset(Path(folder, "run/x0y0.sofa")) as sofa:
            attempts = np.array(sofa["Attempts"][:])
            if len(attempts) != len(YAWS):
                sys.exit("a yaw got no take")
            return Dataset(np.array(sofa["Data.IR"][:]), attempts == 1)


def errors_db(disturbed: Dataset, undisturbed: Dataset) -> NDArray[np.float64]:
    """For each yaw, the largest energy of a response's error, relative to that response."""
    error = np.sum((disturbed.responses - undisturbed.responses) ** 2, axis=2)
    energy = np.sum(undisturbed.responses**2, axis=2)
    largest = np.max(error / energy, axis=(1, 2))
    return np.asarray(10 * np.log10(np.maximum(largest, 1e-30)))


def main(aurig: Path) -> None:
    for sweep in SWEEPS:
        rig = rig_file(sweep)
        undisturbed = measure(aurig, rig)
        false_alarms = np.count_nonzero(~undisturbed.accepted_at_once)
        print(
            f"sweep {sweep.seconds} s, response {sweep.response_seconds} s: "
            f"{false_alarms} of {len(YAWS)} undisturbed takes refused"
        )
        for kind in LEVELS:
            faults = random_faults(kind, take_seconds(aurig, rig))
            disturbed = measure(aurig, rig + faults)
            accepted = errors_db(disturbed, undisturbed)[disturbed.accepted_at_once]
            print(
                f"  {kind}: {len(accepted)} of {len(YAWS)} takes accepted, "
                f"with errors of up to {accepted.max(initial=-np.inf):.0f} dB",
                flush=True,
            )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
