"""Runs a lab's program as a daemon on the loopback address, and calls its HTTP API."""

import json
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPResponse
from typing import Any
from urllib.parse import urlsplit

from .lab import ENVIRONMENT, TIMEOUT, TOKEN, Lab, ScenarioError


@dataclass
class Daemon:
    lab: Lab
    process: subprocess.Popen[bytes]
    url: str

    @contextmanager
    def open(
        self, method: str, path: str, body: object = None, token: str = TOKEN
    ) -> Iterator[HTTPResponse]:
        connection = HTTPConnection(urlsplit(self.url).netloc, timeout=TIMEOUT)
        try:
            connection.request(
                method,
                path,
                body=None if body is None else json.dumps(body),
                headers={"Authorization": f"Bearer {token}"},
            )
            response = connection.getresponse()
            if response.status < 300:
                self.lab.exercised.add(f"{method} {urlsplit(path).path}")
            yield response
        finally:
            connection.close()

    def call(
        self, method: str, route: str, body: object = None, token: str = TOKEN
    ) -> Any:
        """Records the answer to a request under `/api`, and returns its body."""
        with self.open(method, f"/api/{route}", body, token) as response:
            content_type = response.getheader("Content-Type")
            text = response.read().decode()
        answer = json.loads(text) if content_type == "application/json" else text
        self.lab.note(
            f"{method} /api/{route}",
            {"status": response.status, "content type": content_type, "json": answer},
        )
        return answer

    def peek(self, route: str) -> Any:
        """A GET request that is not recorded."""
        with self.open("GET", f"/api/{route}") as response:
            return json.load(response)

    def wait_until(self, route: str, condition: Callable[[Any], object]) -> Any:
        """Polls a route until its answer meets the condition, and returns that answer."""
        deadline = time.monotonic() + TIMEOUT
        while not condition(answer := self.peek(route)):
            if answer.get("ending") or time.monotonic() > deadline:
                raise ScenarioError(f"waited in vain for /api/{route}: {answer}")
            time.sleep(0.02)
        return answer

    def submit(self, job: str, **options: object) -> int:
        return int(self.call("POST", "jobs", {"job": job, **options})["id"])

    def wait_for_state(self, job: int, state: str) -> None:
        self.wait_until(f"jobs/{job}", lambda record: record["state"] == state)

    def wait_for_end(self, job: int) -> Any:
        """Records the job once it has ended, and returns it."""
        self.wait_until(f"jobs/{job}", lambda record: record["ending"])
        return self.call("GET", f"jobs/{job}")

    def command(self, arguments: str, status: int = 0, as_json: bool = True) -> None:
        """Runs and records a command with `--daemon`.

        The daemon writes files at times of its own, so they are recorded when it ends.
        """
        arguments += " --json" if as_json else ""
        ended = self.lab.execute(f"{arguments} --daemon {self.url}", status)
        output = (
            {"json": json.loads(ended.stdout)} if as_json else {"stdout": ended.stdout}
        )
        self.lab.note(f"aurig {arguments} --daemon URL", output)

    def kill(self) -> None:
        """Ends the daemon as a power cut would."""
        self.process.kill()
        self.process.wait()


@contextmanager
def serve(lab: Lab, *arguments: str) -> Iterator[Daemon]:
    """Starts a daemon on a free port. At the end, stops it and records the files that it wrote."""
    process = subprocess.Popen(
        ["aurig", "serve", *arguments, "--listen", "127.0.0.1:0", "--json"],
        executable=lab.program,
        cwd=lab.folder,
        env=ENVIRONMENT,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    try:
        assert process.stdout is not None
        announcement = json.loads(process.stdout.readline())
        lab.note("aurig serve --json", {"json": announcement})
        yield Daemon(lab, process, announcement["url"])
        lab.exercised.add("aurig serve")
        process.send_signal(signal.SIGTERM)
        status = process.wait(TIMEOUT)
        lab.note("the daemon's end", {"status": status, **lab.changed_files()})
    finally:
        process.kill()
        process.wait()
