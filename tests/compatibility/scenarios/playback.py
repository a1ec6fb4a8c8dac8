"""Rendering, playing on the simulated card, and measuring the latency."""

from ..inputs import RIG, fault
from ..lab import Lab

ROOM = "room/x0y0.sofa"

RENDERINGS = (
    f"{ROOM} noise5.wav --track head.csv",
    f"{ROOM} noise5.wav --track head.csv --smooth --interpolate",
    f"{ROOM} noise5.wav --track head.csv --mixing-time 20 --equaliser eq.wav",
    f"{ROOM} noise2.wav --speakers 30,-30 --gain 40",
    f"{ROOM} noise1.wav --azimuth 70 --method vbap --yaw 100",
    f"{ROOM} noise1.wav --azimuth 70 --order 1 --weights dual-band",
    f"{ROOM} noise-44k.wav --azimuth 0 --equalizer eq.wav",
    f"{ROOM} noise1.wav --azimuth 0 --rate 32000",
    f"{ROOM} noise4.wav --layout fuma",
    f"{ROOM} noise4.wav --layout ambix --weights max-re",
    f"{ROOM} noise5.wav --layout 5",
    f"{ROOM} noise6.wav --layout 5.1",
    f"{ROOM} noise2.wav --dipole --speakers 30,-30 --regularization 0.001",
    "area noise2.wav --interpolate --position 0.2,0.3 --yaw 10",
    "area noise2.wav --position 0.5,0",
    "free-field.sofa noise2.wav --track head.csv",
    "free-field.sofa noise6.wav --layout 5.1",
)

# What reaches the simulated ears is recorded, so these compare the whole chain sample by sample.
PLAYBACKS = (
    f"rig.toml {ROOM} noise5.wav --route speakers",
    f"rig.toml {ROOM} noise1.wav --azimuth 20 --loop --seconds 1 --switch-at 0.3,0.7",
    f"rig.toml {ROOM} noise5.wav --blind --seed 3 --switch-every 0.2",
    f"rig.toml {ROOM} noise5.wav --gain 40 --exact --yaw 60",
    f"rig.toml {ROOM} noise2.wav --dipole --speakers 30,-30",
    f"rig.toml {ROOM} noise6.wav --layout 5.1 --also-sound noise6.wav",
    f"replay.toml {ROOM} noise5.wav --mixing-time 20 --record-track played.csv",
    f"replay.toml {ROOM} noise5.wav --interpolate --equaliser eq.wav --zero",
    "replay.toml area noise2.wav --interpolate --position 0.2,0.3",
    "plain.toml area/x0y0.sofa noise2.wav --also area/x0.5y0.sofa",
    "rig.toml free-field.sofa noise5.wav",
)


def render(lab: Lab) -> None:
    lab.run_both(f"render {ROOM} noise5.wav --yaw 30 --out ears.wav")
    for number, arguments in enumerate(RENDERINGS):
        lab.run(f"render {arguments} --out ears{number}.wav")
    lab.run_both(f"render {ROOM} noise1.wav --out ears.wav", status=2)

    lab.run_both("pan --speakers=-30,30 --azimuth 20 --method vbap")
    lab.run("pan --speakers=-30,30 --azimuth 120")
    octagon = "0,45,90,135,180,225,270,315"
    for weights in ("basic", "max-re", "dual-band", "satongar", "in-phase"):
        lab.run_both(f"pan --speakers {octagon} --azimuth 20 --weights {weights}")


def play(lab: Lab) -> None:
    lab.run_both(f"play rig.toml {ROOM} noise5.wav --record ears.wav")
    for number, arguments in enumerate(PLAYBACKS):
        lab.run(f"play {arguments} --record ears{number}.wav")
    lab.write("unplugged.toml", RIG + fault("unplugged", at=0.2))
    lab.run_both(f"play unplugged.toml {ROOM} noise5.wav", status=1)

    lab.run_both("track replay.toml --seconds 0.5 --out tracked.csv")
    lab.run("track plain.toml --seconds 0.2")


def latency(lab: Lab) -> None:
    lab.run_both("verify latency --recording taps.wav --plot recorded.svg")
    lab.run("verify latency rig.toml --repeats 3")
    verify = "verify latency plain.toml --repeats 3"
    lab.run_both(f"{verify} --record new-taps.wav")
    lab.run(f"{verify} --method turntable")
    lab.run(f"{verify} --method software")
    lab.run_both(f"{verify} --method software --limit 0.1", status=3)
    lab.run("verify latency --recording noise2.wav", status=3)
