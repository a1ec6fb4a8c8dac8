"""Synthesised datasets, and predictions from the papers' models."""

from ..lab import Lab

MODELS = (
    "--head ellipsoid --room 6,5,3 --t60 0.15 --center 3,2.6,1.2",
    "--head snowman --other-pinna --plan --rt60 0.2 --length 0.05",
    "--hrir free-field.sofa --reverberation-time 0.2 --no-tail --reflections 2",
    "--head-radius 0.08 --elevation 20 --distance 1.5 --rate 44100",
)


def synth(lab: Lab) -> None:
    small = "synth --speakers 30,-30 --yaw 0,40"
    lab.run_both(f"{small} --out sphere.sofa")
    for number, model in enumerate(MODELS):
        lab.run(f"{small} {model} --out model{number}.sofa")
    lab.run_both(f"{small} --position 0,0 --position 0.5,0 --out positions")
    lab.run_both(f"{small} --room 2,2,2 --out outside.sofa", status=2)


def predict(lab: Lab) -> None:
    lab.run_both("predict localisation room --azimuth 30")
    lab.run(
        "predict localization area --azimuth 10 --method vbap "
        "--templates free-field.sofa --out map.html"
    )
    lab.run_both("predict cues free-field.sofa --order 1 --step 45 --out cues.html")
    lab.run("predict cues room/x0y0.sofa --azimuth 60")
    lab.run_both("predict field --speakers 30,-30 --azimuth 0 --position 0.2,0.1")
    lab.run(
        "predict field room/x0y0.sofa --azimuth 20 --frequency 500 --out field.html"
    )
