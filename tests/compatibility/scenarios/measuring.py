"""Checking, calibrating and measuring on the simulated rig."""

from ..inputs import MANUAL_RIG, RIG, fault
from ..lab import Lab

# Each of these makes `check` fail.
WIRING_FAULTS = (
    fault("ears-swapped"),
    fault("microphone-inverted"),
    fault("microphone-dead", which=2),
    fault("speaker-silent", which=3),
    fault("speaker-inverted", which=2),
    fault("outputs-exchanged", which=2, other=4),
    fault("table-reversed"),
    fault("table-loose"),
    fault("no-loopback"),
    fault("clock-drift"),
    fault("clipping"),
    fault("hum"),
    fault("monitoring"),
    fault("noise", level=-50),
)


def check(lab: Lab) -> None:
    lab.run_both("check rig.toml")
    lab.run("check plain.toml --position 0.3,-0.2")
    for number, wiring_fault in enumerate(WIRING_FAULTS):
        lab.write(f"fault{number}.toml", RIG + wiring_fault)
        lab.run(f"check fault{number}.toml", status=3)
    lab.run_text("check fault0.toml", status=3)

    lab.run_both("turn plain.toml 30")
    lab.run("turn plain.toml --by -2 --zero")
    lab.run("turn plain.toml --table-at 10", status=2)
    lab.write("stuck.toml", RIG + fault("table-stuck"))
    lab.run_both("turn stuck.toml --yaw 20", status=1)


def calibrate(lab: Lab) -> None:
    uneven = fault("microphone-gain", which=2) + fault("speaker-gain", which=3)
    lab.write("plain.toml", RIG + uneven)
    lab.run_both("calibrate latency plain.toml --repeats 3")
    lab.run("calibrate ears plain.toml --method calibrator")
    lab.run_both("calibrate ears plain.toml --method loudspeaker")
    lab.run_both("calibrate spl plain.toml --level 114")
    lab.run_both("calibrate levels plain.toml")
    lab.run_both("calibrate noise plain.toml --seconds 1 --snr 60")
    lab.run_text("calibrate headphones plain.toml --seatings 2 --pause 0")
    lab.run("calibrate headphones plain.toml --seatings 2", stdin="\n\n")
    lab.run_both("calibrate routes rig.toml room/x0y0.sofa")
    lab.run("calibrate routes plain.toml room/x0y0.sofa --eq eq.wav")
    lab.run_both("hpeq rig.headphones.sofa --out mean.wav")
    lab.run(
        "hpeq plain.headphones.sofa --out upper.wav --method masiero-fels "
        "--band 100,12000 --max-boost 6 --taps 512 --plot plot.svg"
    )

    lab.write("plain.toml", RIG + fault("no-loopback"))
    lab.run_both("calibrate latency plain.toml", status=3)
    lab.write("plain.toml", RIG + fault("unplugged"))
    lab.run("calibrate levels plain.toml", status=1)


def measure(lab: Lab) -> None:
    lab.run_both("measure rig.toml --out night --dry-run")
    lab.run_text("measure rig.toml --out night --yaw 0,30")
    lab.run("measure rig.toml --out night --yaw 0,30,-40 --redo 30")
    lab.run("measure rig.toml --out night --yaw 0 --position 0.5,-0.25")
    lab.run_both("assemble night")
    lab.run("measure plain.toml --out sequential --yaw 0 --sequential")

    lab.write("curve.txt", "20 -2\n1000 0\n8000 3\n20000 -1\n")
    no_loopback = RIG.replace("[[loopback]]\noutput = 13\ninput = 3\n", "")
    second_converter = "[[loopback]]\noutput = 14\ninput = 5\nserves = [4, 5]\n"
    variants = {
        "linear": RIG.replace("[sweep]", "[sweep]\nkind = 'linear'\naverages = 2"),
        "curve": RIG.replace("[receiver]", "[receiver]\ncorrections = ['curve.txt']"),
        "array": RIG.replace("inputs = [1, 2]", "inputs = [1, 2, 6, 7]"),
        "two-converters": RIG + second_converter,
        "no-loopback": no_loopback,
    }
    for name, rig in variants.items():
        lab.write(f"{name}.toml", rig)
        lab.run(f"measure {name}.toml --out {name} --yaw 0,20")

    lab.write("manual.toml", MANUAL_RIG)
    lab.run("measure manual.toml --out manual --yaw 0,45", stdin="\n" * 9)


def measure_with_faults(lab: Lab) -> None:
    passing_faults = (
        fault("click", yaw=0, times=1)
        + fault("door", yaw=20, times=1)
        + fault("lost-samples", yaw=40, times=1)
        + fault("clipping", yaw=60, times=1)
    )
    cases = (
        ("retried", passing_faults, 0),
        ("missing", fault("dropout", yaw=40), 3),
        ("slipped", fault("table-slip", yaw=40, times=1), 3),
        ("drifted", fault("drift", after=3), 3),
        ("reversed", fault("table-reversed"), 3),
        ("inverted", fault("speaker-inverted", which=2), 3),
        ("unplugged", fault("unplugged", yaw=40), 1),
        ("silent-table", fault("table-silent", after=2), 1),
    )
    for name, faults, status in cases:
        lab.write(f"{name}.toml", RIG + faults)
        lab.run(f"measure {name}.toml --out {name} --yaw 0:20:60", status)

    lab.run_text("measure missing.toml --out missing", status=3)
    lab.run_both("assemble slipped", status=3)
    lab.run_both("info slipped/x0y0.sofa")
    lab.run("measure inverted.toml --out inverted --overrule speaker-inverted")
    lab.run_text("info inverted/x0y0.sofa")


def resume(lab: Lab) -> None:
    """Goes on with runs that the released program began."""
    lab.run("measure rig.toml --out interrupted --dry-run")
    lab.run("measure rig.toml --out interrupted --yaw 0:20:60")
    lab.run("assemble room")
    (lab.folder / "room/takes/x0y0/yaw30-2.wav").unlink()
    lab.run_text("measure rig.toml --out room")

    lab.write("rig.toml", lab.read("rig.toml").replace("= 0.4", "= 0.5"))
    lab.run_both("measure rig.toml --out room", status=2)
    lab.write("rig.toml", RIG.replace("distance = 2.05", "distance = 2.3"))
    lab.run("measure rig.toml --out stale --yaw 0")


def demo(lab: Lab) -> None:
    lab.run("demo --out demo")
