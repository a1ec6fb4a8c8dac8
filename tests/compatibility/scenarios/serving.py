"""The daemon, through its HTTP API and through `--daemon`."""

import json
import time
from typing import Any

from ..daemon import Daemon, serve
from ..inputs import MANUAL_RIG
from ..interface import without_prose
from ..lab import TIMEOUT, Lab

OPENAPI_STEP = "the OpenAPI document"

LOOPED_PLAYBACK = {"dataset": "room/x0y0.sofa", "sound": "noise5.wav", "loop": True}


def api(lab: Lab) -> None:
    with serve(lab, "rig.toml") as daemon:
        lab.note(OPENAPI_STEP, without_prose(daemon.peek("openapi.json")))
        for route in ("status", "rig", "calibrations", "files?folder=room"):
            daemon.call("GET", route)
        daemon.call("GET", "files/head.csv")
        daemon.call("GET", "runs/map?folder=room")
        daemon.call("GET", "runs/map?folder=interrupted")
        daemon.call("GET", "runs/response?folder=room&yaw=30&speaker=2")
        daemon.call("POST", "estimate", {"job": "measure", "out": "night"})

        run = daemon.submit("measure", out="night", yaw=[0, 30])
        daemon.wait_for_end(run)
        daemon.call("GET", f"jobs/{run}/events?after=0")
        daemon.wait_for_end(daemon.call("POST", "table", {"yaw": 20})["id"])
        daemon.wait_for_end(daemon.submit("info", file="missing.sofa"))
        daemon.command("analyse night/x0y0.sofa --yaw 0 --azimuth 0")
        daemon.command("info night/x0y0.sofa", as_json=False)
        daemon.command(f"jobs watch {run}")
        daemon.command("jobs")
        daemon.command("jobs", as_json=False)
        daemon.call("GET", "jobs")

        record_refusals(daemon)
        record_console(daemon)
        record_stream(daemon)


def record_refusals(daemon: Daemon) -> None:
    daemon.call("GET", "status", token="wrong")
    daemon.call("GET", "nothing")
    daemon.call("GET", "jobs/99")
    daemon.call("GET", "stop")
    daemon.call("POST", "jobs/1/pause")
    daemon.call("POST", "jobs", {"job": "measure", "out": "night", "yew": 0})
    daemon.call("POST", "jobs", {"job": "measure", "out": "../outside"})
    daemon.call("POST", "jobs", {"job": "init", "file": "new.toml"})


def record_console(daemon: Daemon) -> None:
    """The pages' content is left to the browser tests."""
    for page in ("/", "/listener"):
        with daemon.open("GET", page) as response:
            content_type = response.getheader("Content-Type")
            daemon.lab.note(f"GET {page}", [response.status, content_type])


def record_stream(daemon: Daemon) -> None:
    """Records the first status, and the first meters once the tracker has started."""
    events: dict[str, Any] = {}
    deadline = time.monotonic() + TIMEOUT
    with daemon.open("GET", "/api/stream") as response:
        while len(events) < 2 and time.monotonic() < deadline:
            name = response.readline().decode().strip().removeprefix("event: ")
            if name in ("status", "meters"):
                content = json.loads(response.readline().removeprefix(b"data: "))
                if name == "status" or content["head"]:
                    events.setdefault(name, content)
    daemon.lab.note("the live stream", events)


def control(lab: Lab) -> None:
    """Steers jobs that wait for the client, so that each step finds them in a known state."""
    lab.write("manual.toml", MANUAL_RIG)
    with serve(lab, "manual.toml") as daemon:
        turn = daemon.submit("turn", yaw=45)
        job = daemon.wait_until(f"jobs/{turn}", lambda job: job["prompt"])
        daemon.call("GET", f"jobs/{turn}")
        daemon.call("POST", "table", {"yaw": 20})
        daemon.command(f"jobs cancel {daemon.submit('check')}")
        daemon.call("POST", f"jobs/{daemon.submit('check')}/cancel")
        daemon.call("POST", f"jobs/{turn}/confirm", {"number": job["prompt"]["number"]})
        daemon.wait_for_end(turn)

        playback = daemon.submit("play", **LOOPED_PLAYBACK)
        route = f"jobs/{playback}"
        daemon.wait_until(route, lambda job: job["playing"] and job["controls"])
        daemon.call("POST", f"{route}/control", {"control": "route", "to": "speakers"})
        daemon.wait_until(route, lambda job: job["playing"]["route"] == "speakers")
        daemon.call("POST", f"{route}/pause")
        daemon.wait_for_state(playback, "paused")
        daemon.call("POST", f"{route}/resume")
        daemon.wait_for_state(playback, "running")
        daemon.command(f"jobs pause {playback}")
        daemon.wait_for_state(playback, "paused")
        daemon.submit("check")
        daemon.command("stop")
        daemon.wait_for_end(playback)
        daemon.command("stop", as_json=False)
        daemon.call("POST", "stop")


def listener(lab: Lab) -> None:
    """Answers two trials as the listener's page would, and stops the sitting."""
    with serve(lab, "rig.toml") as daemon:
        token = daemon.call("POST", "invitation", {"url": daemon.url})["token"]
        daemon.call("GET", "status", token=token)
        sitting = daemon.submit(
            "experiment run",
            file="yes-no.toml",
            listener="a",
            out="out",
            dataset="room",
        )
        daemon.wait_until(
            f"jobs/{sitting}", lambda job: job["prompt"] and job["controls"]
        )
        daemon.call("POST", f"jobs/{sitting}/control", {"control": "next"})

        for phase, done in (("ready", 0), ("trial", 0), ("trial", 1)):
            screen = wait_for_question(daemon, phase, done)
            daemon.call("GET", "listener/screen", token=token)
            reply = {"number": screen["number"], "answer": [1]}
            daemon.call("POST", "listener/reply", reply, token)
        wait_for_question(daemon, "trial", done=2)
        daemon.call("POST", "listener/stop", token=token)
        daemon.wait_for_end(sitting)


def wait_for_question(daemon: Daemon, phase: str, done: int) -> Any:
    def is_asked(shown: Any) -> bool:
        screen = shown["screen"]
        is_silent = screen["interval"] is None and screen["sound"] is None
        is_current = screen["phase"] == phase and screen["done"] == done
        return bool(is_current and screen["open"] and is_silent)

    return daemon.wait_until("listener/screen", is_asked)["screen"]


def resume(lab: Lab) -> None:
    """Takes over the jobs of a released daemon that was killed."""
    with serve(lab, "served/rig.toml") as daemon:
        for route in ("status", "jobs", "jobs/1", "jobs/2"):
            daemon.call("GET", route)
        daemon.command("jobs resume 2")
        daemon.call("POST", "jobs/3/resume")
        daemon.wait_for_end(3)
