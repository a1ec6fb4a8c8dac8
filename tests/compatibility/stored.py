"""The files that the released program stores, once. Every scenario starts from a copy of them.

| Name | Content |
|---|---|
| `rig.toml`, `rig.*` | A rig with every calibration, and `eq.wav`, its headphone equaliser |
| `plain.toml` | The same rig without any calibration |
| `room/` | A finished run |
| `interrupted/` | A run whose sound card vanished after two takes |
| `unfinished-PROCEDURE/` | For each procedure, a sitting that ends half-way |
| `served/` | The data folder of a daemon that was killed during a run |
| `taps.wav` | A recording of the tap method of `verify latency` |
| `free-field.sofa`, `area/` | A free-field set, and a synthesised dataset of four positions |
"""

from . import inputs
from .daemon import serve
from .lab import Lab


def store_all(lab: Lab) -> None:
    write_inputs(lab)
    store_calibrated_room(lab)
    store_interrupted_run(lab)
    store_unfinished_sittings(lab)
    store_models(lab)
    lab.execute("verify latency plain.toml --repeats 3 --record taps.wav")
    store_killed_daemon(lab)


def write_inputs(lab: Lab) -> None:
    lab.write("plain.toml", inputs.RIG)
    lab.write("replay.toml", inputs.REPLAY_RIG)
    lab.write("head.csv", inputs.HEAD_TRACK)
    for procedure in inputs.PROCEDURES:
        lab.write(f"{procedure}.toml", inputs.experiment(procedure))
    for channels in (1, 2, 4, 5, 6):
        inputs.write_noise(lab.folder / f"noise{channels}.wav", channels)
    inputs.write_noise(lab.folder / "noise-44k.wav", 1, sample_rate=44100)


def store_calibrated_room(lab: Lab) -> None:
    lab.write("rig.toml", inputs.RIG)
    for kind in ("latency", "ears", "spl", "levels", "noise"):
        lab.execute(f"calibrate {kind} rig.toml")
    lab.execute("calibrate headphones rig.toml --seatings 3 --pause 0")
    lab.execute("hpeq rig.headphones.sofa --out eq.wav")
    equalised = inputs.RIG.replace("[headphones]", "[headphones]\nequaliser = 'eq.wav'")
    lab.write("rig.toml", equalised)
    lab.execute("measure rig.toml --out room --yaw 0:30:330")
    lab.execute("calibrate routes rig.toml room/x0y0.sofa")


def store_interrupted_run(lab: Lab) -> None:
    rig = lab.read("rig.toml")
    lab.write("rig.toml", rig + inputs.fault("unplugged", yaw=40))
    lab.execute("measure rig.toml --out interrupted --yaw 0:20:60", status=1)
    lab.write("rig.toml", rig)


def sitting(procedure: str, out: str, listener: str = "a") -> str:
    """The command for a simulated listener's sitting."""
    return (
        f"experiment run rig.toml {procedure}.toml --dataset room "
        f"--listener {listener} --out {out} --simulate"
    )


def store_unfinished_sittings(lab: Lab) -> None:
    """Each answer is one line of the journal, so a kill leaves the first lines of a whole one."""
    opening_lines = 2
    for procedure in inputs.PROCEDURES:
        out = f"unfinished-{procedure}"
        lab.execute(sitting(procedure, out))
        journal = f"{out}/listeners/0001.jsonl"
        lines = lab.read(journal).splitlines(keepends=True)
        lab.write(journal, "".join(lines[: (opening_lines + len(lines)) // 2]))


def store_models(lab: Lab) -> None:
    lab.execute("synth --out dry.sofa --speakers 0 --yaw 0:5:355")
    lab.execute("export dry.sofa --format hrir --out free-field.sofa")
    lab.execute(
        "synth --out area --speakers 30,-30 --yaw 0:30:330 --area 0,0,0.5,0.5 "
        "--reverberation-time 0.2 --length 0.04"
    )


def store_killed_daemon(lab: Lab) -> None:
    """Job 1 is done, job 2 is measuring, and job 3 waits in the queue."""
    (lab.folder / "served").mkdir()
    lab.write("served/rig.toml", inputs.RIG)
    with serve(lab, "served/rig.toml", "--sim-speed", "5") as daemon:
        daemon.wait_for_end(daemon.submit("pan", speakers=[30, -30], azimuth=10))
        run = daemon.submit("measure", out="night", yaw="0:20:100")
        daemon.submit("calibrate latency")
        daemon.wait_until(
            f"jobs/{run}", lambda job: job["progress"] and job["progress"]["done"] >= 2
        )
        daemon.kill()
