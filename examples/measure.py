"""Checks the wiring, measures a few yaws and downloads the dataset, through a daemon.

AURIG_TOKEN=... python3 measure.py http://127.0.0.1:8440
"""

import json
import os
import sys
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import ProxyHandler, Request, build_opener

# The run folder, inside the daemon's data folder. Measuring into it again resumes.
FOLDER = "example"
YAWS = [-30, 0, 30]


def call(daemon: str, route: str, body: object = None) -> bytes:
    """Sends a GET request, or a POST request if there is a body."""
    request = Request(
        f"{daemon}/api/{route}",
        data=None if body is None else json.dumps(body).encode(),
        headers={"Authorization": f"Bearer {os.environ.get('AURIG_TOKEN', '')}"},
    )
    try:
        # Bypass any proxy, so that it does not see the token.
        with build_opener(ProxyHandler({})).open(request, timeout=60) as answer:
            return bytes(answer.read())
    except HTTPError as error:
        sys.exit(json.load(error)["error"]["message"])
    except OSError as error:
        sys.exit(f"cannot reach {daemon}: {error}")


def print_progress(progress: dict[str, Any]) -> None:
    step_number = progress["done"] + 1
    print(f"[{step_number}/{progress['total']}] {progress['step']}", flush=True)


def run_job(daemon: str, **options: object) -> Any:
    """Runs a job, and returns what its command prints with --json."""
    job = json.loads(call(daemon, "jobs", options))
    next_event = 0
    while job["ending"] is None:
        route = f"jobs/{job['id']}/events?after={next_event}&wait=10"
        update = json.loads(call(daemon, route))
        job = update["job"]
        next_event = update["next"]
        for event in update["events"]:
            if event["event"] == "progress":
                print_progress(event["data"])
        if job["prompt"] and job["prompt"]["number"]:
            input(f"{job['prompt']['text']}, then press Enter.")
            number = job["prompt"]["number"]
            call(daemon, f"jobs/{job['id']}/confirm", {"number": number})

    ending = job["ending"]
    if ending["exit_status"] != 0:
        sys.exit(ending["text"] or ending["error"]["message"])
    return ending["result"]


def main(daemon: str) -> None:
    run_job(daemon, job="check")
    dataset = run_job(daemon, job="measure", out=FOLDER, yaw=YAWS)["dataset"]

    file = Path(Path(dataset).name)
    file.write_bytes(call(daemon, f"files/{quote(dataset)}"))
    print(f"downloaded {file}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1].rstrip("/"))
