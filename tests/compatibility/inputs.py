"""The rig, experiment and sound files that the scenarios use. All are small, to keep them quick."""

from pathlib import Path

import numpy as np
from scipy.io import wavfile  # type: ignore[import-untyped]

SAMPLE_RATE = 48000
AZIMUTHS = (0, 30, -30, 110, -110)

SPEAKERS = "".join(
    f"[[speaker]]\nname = 'LS{azimuth}'\noutput = {output}\n"
    f"azimuth = {azimuth}\ndistance = {2 + output / 20}\n"
    for output, azimuth in enumerate(AZIMUTHS, start=1)
)

RIG = f"""\
name = 'Small room'
[audio]
host = 'sim'
buffer = 256
[[loopback]]
output = 13
input = 3
[receiver]
name = 'Sphere'
inputs = [1, 2]
[headphones]
outputs = [15, 16]
[tracker]
kind = 'sim'
accelerometer = 4
[turntable]
kind = 'sim'
settle = 0.1
[sweep]
seconds = 0.4
level = -12
response = 0.1
[sim]
reverberation_time = 0.08
noise = -100
{SPEAKERS}"""

HEAD_TRACK = "seconds,yaw\n0,0\n0.1,20\n0.2,50\n0.3,-40\n0.45,10\n"

# `play` follows the head track with this rig.
REPLAY_RIG = RIG.replace(
    "kind = 'sim'\naccelerometer = 4", "kind = 'replay'\nfile = 'head.csv'"
)

# A person turns the head with this rig.
MANUAL_RIG = RIG.replace("[turntable]\nkind = 'sim'", "[turntable]\nkind = 'manual'")

SHORT_STIMULUS = "[[stimulus]]\nkind = 'white'\nseconds = 0.05\ngap = 0.05\n"

BOTH_ROUTES = """\
[[condition]]
name = 'Pair'
route = ['speakers', 'headphones']
speakers = [30, -30]
azimuth = 15
"""

PANNING_METHODS = """\
[defaults]
azimuth = 30
[[condition]]
name = 'One loudspeaker'
role = 'reference'
[[condition]]
name = 'Wide pair'
speakers = [0, 110]
[[condition]]
name = 'First order'
order = 1
weights = 'dual-band'
[[condition]]
name = 'Dull'
low_pass = 3500
comb = [1, -6]
"""

# For each procedure, the rest of its experiment file.
PROCEDURES = {
    "pointing": f"repeats = 2\ntraining = 1\n{BOTH_ROUTES}",
    "marker": f"repeats = 3\nmixing_time = 20\n[marker]\nconfidence = true\n{BOTH_ROUTES}",
    "threshold-yes-no": BOTH_ROUTES,
    "threshold-2afc": "[[condition]]\nazimuth = 0\n",
    "image-shift": "[threshold]\nfrom = 30\n[[condition]]\nazimuth = 0\n",
    "rating": f"repeats = 2\n{PANNING_METHODS}",
    "paired": f"interpolate = true\n{PANNING_METHODS}",
    "abx": "repeats = 4\n[[condition]]\nazimuth = [30, -110]\n",
    "yes-no": "repeats = 2\n[[condition]]\nazimuth = 30\n",
    "choice": "repeats = 2\n" + PANNING_METHODS.replace("role = 'reference'\n", ""),
}


def experiment(procedure: str) -> str:
    heading = f"name = 'Small test'\nprocedure = '{procedure}'\nlevel = 60\n"
    return heading + PROCEDURES[procedure] + SHORT_STIMULUS


def fault(kind: str, **keys: float) -> str:
    """A fault of the simulator, to be appended to a rig file."""
    lines = "".join(f"{key} = {value}\n" for key, value in keys.items())
    return f"[[sim.fault]]\nkind = '{kind}'\n{lines}"


def write_noise(
    path: Path, channels: int, seconds: float = 0.5, sample_rate: int = SAMPLE_RATE
) -> None:
    shape = (round(seconds * sample_rate), channels)
    samples = np.random.default_rng(channels).uniform(-0.05, 0.05, shape)
    wavfile.write(path, sample_rate, samples.astype(np.float32))
