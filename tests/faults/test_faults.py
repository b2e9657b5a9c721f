"""Real processes under faults. FAULTS=long kills the server 50 times, not twice."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from ..site.processes import environment, run
from .machines import Postgres, Server, filled, small_disk
from .shift import Shift

LONG = os.environ.get("FAULTS") == "long"
ON_POSTGRES = bool(os.environ.get("TEST_DATABASE_URL"))
pytestmark = pytest.mark.each_database


class Site:
    def __init__(self, stack, on_small_disk=False):
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if on_small_disk:
            stack.enter_context(small_disk(self.folder))
        self.folder.chmod(0o755)
        self.settings = {
            "DJANGO_SETTINGS_MODULE": "tests.faults.settings",
            "PYTHONPATH": str(Path(__file__).parents[2]),
        }
        if ON_POSTGRES:
            self.postgres = Postgres(self.folder)
            stack.callback(self.postgres.crash)
            self.settings["DATABASE_URL"] = self.postgres.url
        self.server = Server(environment(self.folder, **self.settings), "--workers", "2")
        self.server.start()
        stack.callback(self.server.kill)
        self.shift = Shift(self.server.port, self.inside("found"))

    def inside(self, job):
        command = [sys.executable, "-m", "tests.faults.inside", job]
        return json.loads(subprocess.check_output(command, env=self.server.environment))

    def require_whole(self):
        stored = self.inside("stored")
        assert stored == self.shift.acknowledged
        for kind in ("samples", "results", "documents"):
            years = [number.rpartition("-")[0] for number in stored[kind]]
            gapless = {f"{y}-{n + 1:04}" for y in set(years) for n in range(years.count(y))}
            assert set(stored[kind]) == gapless != set()
        verified = run(self.folder, "verify", **self.settings)
        assert verified.returncode == 0, verified.stdout
        shift = self.shift
        print(f"\n{shift.answers} answered, {shift.broken} cut off, {len(shift.refusals)} refused")


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def test_twenty_users_through_kills_a_backup_and_a_restart_of_the_database(stack, tmp_path):
    site, draw = Site(stack), random.Random(9)
    with site.shift as shift:
        shift.get_on(400 if LONG else 40)
        assert (shift.broken, shift.refusals) == (0, [])
        before = len(shift.acknowledged["documents"])
        assert run(site.folder, "backup", tmp_path / "a.zip", **site.settings).returncode == 0
        for _kill in range(50 if LONG else 2):
            shift.get_on(draw.randint(3, 25))
            time.sleep(draw.random() / 20)
            site.server.kill()
            site.server.start()
        assert shift.broken
        for _restart in range(5 if LONG else 1) if ON_POSTGRES else ():
            shift.get_on(10)
            shift.refusals.clear()
            site.postgres.crash()
            shift.wait(lambda: shift.refusals)
            assert "cannot be reached" in shift.refusals[0]
            site.postgres.start()
    site.require_whole()
    restored = run(tmp_path, "restore", tmp_path / "a.zip")
    assert "Nothing has been altered" in restored.stdout, restored.stderr
    assert int(restored.stdout.split("titres and results: ")[1].split()[0]) > before


def test_a_full_disk(stack):
    site = Site(stack, on_small_disk=True)
    with site.shift as shift:
        shift.get_on(20)
        with filled(site.folder):
            shift.wait(lambda: any("disk is full" in text for text in shift.refusals))
        shift.get_on(20)
    site.require_whole()
