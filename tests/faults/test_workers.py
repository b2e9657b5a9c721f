"""A real server's workers, killed while they import."""

import base64
import json
import os
import signal
import time
from contextlib import ExitStack
from http.client import HTTPConnection
from pathlib import Path

import pytest

from ..site.processes import run
from .shift import PATIENCE
from .test_faults import LONG, Site

SAMPLES = 300
STAGES = ("Reading the file", "Checking and calculating", "Saving", "Examining the results")
pytestmark = pytest.mark.each_database


def workers_of(server):
    """The process ids of the server's own workers."""
    tasks = Path(f"/proc/{server.process.pid}/task")
    children = [pid for task in tasks.iterdir() for pid in (task / "children").read_text().split()]
    lines = {int(pid): Path(f"/proc/{pid}/cmdline").read_bytes() for pid in children}
    return {pid for pid, line in lines.items() if b"\0worker\0" in line}


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return outcome


class Program:
    def __init__(self, site):
        self.site, self.token = site, site.shift.tokens[0][0]

    def ask(self, path, body=None):
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        connection = HTTPConnection("127.0.0.1", self.site.server.port, timeout=PATIENCE)
        headers["Prefer"] = "respond-async"
        connection.request("POST" if body else "GET", f"/api/v1/{path}/", body, headers)
        answer = json.loads(connection.getresponse().read())
        connection.close()
        return answer

    def start_import(self, prefix):
        when = self.ask("titres/1")["measured_at"]
        rows = (f"{prefix}-{n},{when},0.5011,31.50\n" * 2 for n in range(SAMPLES))
        content = base64.b64encode(f"sample,measured_at,M,Vs\n{''.join(rows)}".encode()).decode()
        body = {"method": "total-iron", "upload": {"name": "a.csv", "content": content}}
        return f"jobs/{self.ask('imports', json.dumps(body))['id']}"

    def ended(self, job):
        return until(lambda: (shown := self.ask(job))["ended_at"] and shown)


def kill_during(stages, program, number):
    """Start an import, kill the workers at one of those stages, and return the ended job."""
    server = program.site.server
    until(lambda: len([*(program.site.folder / "processes").glob("worker-*")]) >= 2)
    victims, job = workers_of(server), program.start_import(number)
    until(lambda: (shown := program.ask(job))["ended_at"] or shown["progress"]["stage"] in stages)
    for pid in victims:
        os.kill(pid, signal.SIGKILL)
    ended = program.ended(job)
    assert ended["status"] in ("interrupted", "done")
    until(lambda: len(workers_of(server) - victims) == 2)
    return ended


def test_a_killed_worker_leaves_all_or_nothing_and_is_replaced():
    with ExitStack() as stack:
        site = Site(stack)
        program, saved = Program(site), 0
        for number, stage in enumerate([*range(len(STAGES))] * 3 if LONG else [2]):
            saved += SAMPLES * kill_during(STAGES[stage:], program, number)["saved"]
            assert len(site.inside("stored")["results"]) == saved
        job = program.start_import("last")
        assert program.ended(job)["status"] == "done"
        assert len(program.ask(f"{job}/result")["items"]) == SAMPLES
        assert len(site.inside("stored")["results"]) == saved + SAMPLES
        assert run(site.folder, "verify", **site.settings).returncode == 0

        # The workers end with their server, however that ends.
        workers = workers_of(site.server)
        site.server.process.kill()
        until(lambda: not any(map(is_running, workers)))


def is_running(pid):
    try:
        return bool(Path(f"/proc/{pid}/cmdline").read_bytes())
    except OSError:
        return False
