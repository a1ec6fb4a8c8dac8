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

# In the daemon's data folder. Measuring into it again resumes.
FOLDER = "example"
YAWS = [-30, 0, 30]


def call(daemon: str, route: str, body: object = None) -> bytes:
    """A GET, or with a body a POST."""
    request = Request(
        f"{daemon}/api/{route}",
        data=None if body is None else json.dumps(body).encode(),
        headers={"Authorization": f"Bearer {os.environ.get('AURIG_TOKEN', '')}"},
    )
    try:
        # The token goes to no proxy.
        with build_opener(ProxyHandler({})).open(request, timeout=60) as answer:
            return bytes(answer.read())
    except HTTPError as refusal:
        sys.exit(json.load(refusal)["error"]["message"])
    except OSError as error:
        sys.exit(f"cannot reach {daemon}: {error}")


def run(daemon: str, **form: object) -> Any:
    """Runs a job, and returns what its command prints with --json."""
    job, after = json.loads(call(daemon, "jobs", form)), 0
    while job["ending"] is None:
        route = f"jobs/{job['id']}/events?after={after}&wait=10"
        news = json.loads(call(daemon, route))
        job, after = news["job"], news["next"]
        for event in news["events"]:
            if event["event"] == "progress":
                now = event["data"]
                print(f"[{now['done'] + 1}/{now['total']}] {now['step']}", flush=True)
        if job["prompt"] and job["prompt"]["number"]:
            input(f"{job['prompt']['text']}, then press Enter.")
            number = job["prompt"]["number"]
            call(daemon, f"jobs/{job['id']}/confirm", {"number": number})

    ending = job["ending"]
    if ending["exit_status"] != 0:
        sys.exit(ending["text"] or ending["error"]["message"])
    return ending["result"]


def main(daemon: str) -> None:
    run(daemon, job="check")
    dataset = run(daemon, job="measure", out=FOLDER, yaw=YAWS)["dataset"]

    file = Path(Path(dataset).name)
    file.write_bytes(call(daemon, f"files/{quote(dataset)}"))
    print(f"downloaded {file}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1].rstrip("/"))
