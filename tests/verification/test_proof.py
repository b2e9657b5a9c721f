import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from labuncert.verification.models import Procedure, Verification
from labuncert.verification.proof import recompute

from .verifying import BIASED

FIRST_RELEASE = Path(__file__).parent.parent / "site" / "releases" / "1" / "labuncert.sqlite3.xz"


def test_each_altered_figure_is_named(bench):
    bench.prepare()
    bench.read(BIASED)
    bench.do("adjustment", reason="gain")
    bench.read(conclude=False)
    assert recompute(bench.work) == ""
    sound, crm = json.dumps(bench.work.entries), "attempts 3 readings series 1"
    for path, value, named in (
        (f"{crm} readings 0", "28.21", "attempts.3.P20.mean"),
        (f"{crm} errors error_abs", 0.69, "attempts.3.P20.error_abs"),
        (f"{crm} errors passed", True, "attempts.3.P20.passed"),
        (f"{crm} value", "28.2", "attempts.3.P20.value"),
        (f"{crm} error", "0.01", "attempts.3.P20.theta_rel"),
        (f"{crm} sub_range limit", "0.75", "attempts.3.P20.sub_range"),
        ("attempts 3 readings blank 0", "0.2", "attempts.3.detection_limit"),
        ("attempts 3 passed", True, "attempts.3.passed"),
        ("attempts 0 checks 1 1", False, "attempts.0.passed"),
        ("conditions 0 temperature", "17", "conditions.0.within"),
        ("judged 0 passed", True, "judged.0.passed"),
        ("unfinished series 1 errors K", 1.0, "unfinished.P20.K"),
    ):
        part = bench.work.entries = json.loads(sound)
        *steps, last = (int(key) if key.isdigit() else key for key in path.split())
        for key in steps:
            part = part[key]
        part[last] = value
        assert f"For {named} " in recompute(bench.work)


@pytest.mark.standalone
def test_the_first_releases_verification_follows_from_its_readings(tmp_path):
    (tmp_path / "first").write_bytes(lzma.decompress(FIRST_RELEASE.read_bytes()))
    with closing(sqlite3.connect(tmp_path / "first")) as database:
        row = database.execute(
            "SELECT content, scope, entries FROM verification_verification, verification_procedure"
        ).fetchone()
    content, scope, entries = map(json.loads, row)
    stored = Verification(procedure=Procedure(content=content), scope=scope, entries=entries)
    assert (len(stored.log.attempts), recompute(stored)) == (5, "")
