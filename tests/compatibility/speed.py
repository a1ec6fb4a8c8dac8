"""Times rendering and deconvolution with both programs, in turns, so that both meet the same load."""

import resource
import statistics
import time
from dataclasses import dataclass
from pathlib import Path

from . import inputs
from .lab import Lab

# The rig and the responses are those of the benchmarks: 12 loudspeakers, and 16384 taps to render.
WORKLOADS = {
    "render": "render room.sofa noise.wav --track turning.csv --out ears.wav",
    "render-interpolated": "render room.sofa noise.wav --track turning.csv "
    "--interpolate --mixing-time 50 --out ears.wav",
    "play": "play turning.toml room.sofa noise.wav",
    "deconvolve": "deconvolve --sweep run/sweep.wav recording.wav --out response.wav",
    "assemble": "assemble run",
}

SOUND_SECONDS = 30
DEGREES_PER_SECOND = 120

SECONDS_PER_WORKLOAD = 20
FEWEST_ROUNDS = 5

# The new program counts as slower above this ratio of CPU times. A program that is compared with
# itself on a busy machine stays within it.
CPU_RATIO_LIMIT = 1.1


@dataclass
class Timing:
    cpu_seconds: float
    wall_seconds: float


def prepare(lab: Lab) -> None:
    lab.execute("init rig.toml --template simulated")
    lab.execute("measure rig.toml --out run --yaw 0:30:150")
    lab.execute(
        "synth --out room.sofa --reverberation-time 0.3 --length 0.3413 --yaw 0:10:350"
    )
    inputs.write_noise(lab.folder / "noise.wav", 12, SOUND_SECONDS)
    inputs.write_noise(lab.folder / "recording.wav", 8, SOUND_SECONDS)

    times = [step / 100 for step in range(100 * SOUND_SECONDS)]
    poses = "".join(f"{at},{DEGREES_PER_SECOND * at % 360:.1f}\n" for at in times)
    lab.write("turning.csv", f"seconds,yaw\n{poses}")
    rig = lab.read("rig.toml").replace("buffer = 1024", "buffer = 128")
    before_tracker = rig[: rig.index("[tracker]")]
    after_tracker = rig[rig.index("[turntable]") :]
    tracker = "[tracker]\nkind = 'replay'\nfile = 'turning.csv'\n"
    lab.write("turning.toml", before_tracker + tracker + after_tracker)


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_command(lab: Lab, arguments: str) -> Timing:
    cpu_before = children_cpu_seconds()
    start = time.perf_counter()
    lab.execute(arguments)
    return Timing(children_cpu_seconds() - cpu_before, time.perf_counter() - start)


def compare_workload(name: str, old: Lab, new: Lab) -> bool:
    timings: dict[Lab, list[Timing]] = {old: [], new: []}
    order = [old, new]
    deadline = time.monotonic() + SECONDS_PER_WORKLOAD
    while len(timings[old]) < FEWEST_ROUNDS or time.monotonic() < deadline:
        for lab in order:
            timings[lab].append(time_command(lab, WORKLOADS[name]))
        order.reverse()

    rounds = list(zip(timings[old], timings[new], strict=True))
    cpu_ratio = statistics.median(b.cpu_seconds / a.cpu_seconds for a, b in rounds)
    wall_ratio = statistics.median(b.wall_seconds / a.wall_seconds for a, b in rounds)
    old_seconds = statistics.median(timing.cpu_seconds for timing in timings[old])
    passed = cpu_ratio <= CPU_RATIO_LIMIT
    print(
        f"{'ok    ' if passed else 'SLOWER'} {name}: new / old is {cpu_ratio:.2f} in CPU time "
        f"and {wall_ratio:.2f} in wall time (medians of {len(rounds)} rounds; "
        f"old takes {old_seconds:.2f} s of CPU time)"
    )
    return passed


def compare(old: Path, new: Path, names: list[str], folder: Path) -> bool:
    """Returns whether the new program is no slower than the old one, in the named workloads."""
    old_lab = Lab(old, folder)
    new_lab = Lab(new, folder)
    prepare(old_lab)
    passed = [compare_workload(name, old_lab, new_lab) for name in names]
    return all(passed)
