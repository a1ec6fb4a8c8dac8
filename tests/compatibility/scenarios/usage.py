"""The command line itself, and the commands that need no rig."""

from ..interface import command_tree
from ..lab import Lab

COMMANDS_STEP = "--help"


def help_pages(lab: Lab) -> None:
    lab.note(COMMANDS_STEP, command_tree(lab))


def usage(lab: Lab) -> None:
    lab.run_both("devices")
    for shell in ("bash", "zsh", "fish", "elvish", "powershell"):
        lab.run(f"completions {shell}")
    for template in ("simulated", "salford", "minimal", "carlsson"):
        lab.run(f"init new-{template}.toml --template {template}")
    lab.run_text("init new.toml")

    lab.run_both("init rig.toml", status=2)
    lab.run_both("info", status=2)
    lab.run_both("info missing.sofa", status=2)
    lab.run_both("stop", status=2)
    lab.write("wrong.toml", lab.read("plain.toml").replace("seconds", "secnds"))
    lab.run_both("check wrong.toml", status=2)
    lab.write("wrong.toml", lab.read("plain.toml").replace("level = -12", "level = 3"))
    lab.run_both("check wrong.toml", status=2)
