"""Reading, analysing and converting the datasets that the released program stored."""

from ..lab import Lab

ROOM = "room/x0y0.sofa"


def analyse(lab: Lab) -> None:
    lab.run_both(f"info {ROOM}")
    lab.run_both("info free-field.sofa")
    lab.run("info rig.headphones.sofa")
    lab.run_both(f"analyse {ROOM} --yaw 0,30 --azimuth 30")
    lab.run(f"analyse {ROOM} --csv figures.csv --band 200,4000")
    lab.run("analyze eq.wav")
    lab.run_both(f"report {ROOM} --out report.html")
    lab.run("report free-field.sofa")
    lab.run_both(f"compare {ROOM} area/x0y0.sofa --yaw 0,90 --speaker 30")
    lab.run(f"compare {ROOM} {ROOM} --yaw 0 --out same.html --csv same.csv")
    lab.run_both(f"analyse {ROOM} --yaw 17", status=2)

    deconvolve = "deconvolve --sweep room/sweep.wav room/takes/x0y0/yaw0-1.wav"
    lab.run_both(f"{deconvolve} --out response.wav")
    lab.run(f"{deconvolve} --out band.wav --band 100,8000")


def convert(lab: Lab) -> None:
    lab.run_both(f"derive {ROOM} --anechoic --length 20 --out anechoic.sofa")
    lab.run(f"derive {ROOM} --yaw 0,30 --start 2 --rate 44100 --out resampled.sofa")
    lab.run_both(f"derive {ROOM} --length 1 --out cut.sofa", status=2)

    lab.run_both(f"export {ROOM} --format hesuvi --out hesuvi.wav")
    lab.run(f"export {ROOM} --format hrir --length 20 --out hrir.sofa")
    lab.run(f"export {ROOM} --format ssr --speakers 30,-30 --length 15 --out ssr")
    lab.run(f"export {ROOM} --format pybinsim --azimuth 0 --length 15 --out pybinsim")
    lab.run(f"export {ROOM} --format wav --yaw 0,30,60 --out wav")
    lab.run("export free-field.sofa --format wav --azimuth 45 --out free-field")

    lab.run("import ssr/scene.asd --out from-ssr.sofa")
    lab.run_text("import wav --out from-wav.sofa --licence CC0")
    lab.run(
        "import wav --pattern speaker{azimuth}_yaw{-yaw}.wav "
        "--distance 1.5 --out mirrored.sofa"
    )
    lab.run_both("import noise1.wav noise2.wav --out unnamed.sofa", status=2)
