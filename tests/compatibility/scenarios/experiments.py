"""Listening tests of every procedure, with simulated listeners."""

from ..inputs import PROCEDURES, SHORT_STIMULUS
from ..lab import Lab
from ..stored import sitting

MODELLED = f"""\
procedure = 'marker'
repeats = 2
[[model]]
name = 'Snowman'
head = 'snowman'
speakers = [30, -30]
yaw = '0,30,-30'
[[condition]]
model = 'Snowman'
azimuth = [0, 20]
position = [[0, 0], [0.5, 0]]
[[condition]]
name = 'Untracked'
azimuth = 30
tracked = false
yaw_offset = 30
anechoic = [false, true]
{SHORT_STIMULUS}"""


def sittings(lab: Lab) -> None:
    for procedure in PROCEDURES:
        lab.run(sitting(procedure, out=procedure))
        lab.run_both(f"experiment report {procedure}")

    lab.write("modelled.toml", MODELLED)
    for listener in ("a", "b", "c"):
        lab.run_text(sitting("modelled", out="modelled", listener=listener))
    lab.run_both("experiment report modelled")

    lab.write("wrong.toml", MODELLED.replace("azimuth = 30", "azimuth = 30\ngain = 90"))
    lab.run_both(sitting("wrong", out="wrong"), status=2)
    lab.run_both("experiment report room", status=2)


def resume(lab: Lab) -> None:
    """Evaluates and finishes the sittings that the released program began."""
    for procedure in PROCEDURES:
        folder = f"unfinished-{procedure}"
        lab.run(f"experiment report {folder}")
        lab.run(sitting(procedure, out=folder))

    for procedure in ("pointing", "rating", "paired", "abx"):
        folder = f"unfinished-{procedure}"
        lab.run(sitting(procedure, out=folder, listener="b"))
        lab.run(f"experiment report {folder}")

    lab.run_both(sitting("abx", out="unfinished-marker"), status=2)
