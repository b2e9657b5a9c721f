"""Archives and databases of every release are kept in releases/, and must open for ever."""

import hashlib
import json
import lzma
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from .processes import new_database, run

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
ARCHIVE = RELEASES[0] / "backup.zip"
PUBLISHED = (
    "from labuncert.bench.models import *; from labuncert.core.models import User;"
    "from labuncert.bench.services.samples import *;"
    "print(Result.objects.get(sample__code='EXAMPLE-FE').statement);"
    "register_samples(codes=['NEW'], by=User.objects.get(username='analyst'))"
)


def tables(path):
    """JSON columns are compared by what they say, since PostgreSQL spells them its own way."""

    def cell(value):
        is_json = isinstance(value, str) and value.startswith(("{", "["))
        return json.loads(value, parse_int=float) if is_json else value

    with zipfile.ZipFile(path) as archive:
        return {
            name: sorted(
                json.dumps([*map(cell, json.loads(line))], sort_keys=True).replace("-0.0", "0.0")
                for line in archive.read(name).splitlines()
            )
            for name in archive.namelist()
            if name.startswith("tables/")
        }


def edited(target, old, new, rehash):
    with zipfile.ZipFile(ARCHIVE) as source, zipfile.ZipFile(target, "w") as copy:
        manifest = json.loads(source.read("manifest.json"))
        for name, table in manifest["tables"].items():
            data = source.read(f"tables/{name}.jsonl")
            data = data.replace(old, new) if name == "bench_result" else data
            copy.writestr(f"tables/{name}.jsonl", data)
            table["sha256"] = hashlib.sha256(data).hexdigest() if rehash else table["sha256"]
        copy.writestr("manifest.json", json.dumps(manifest).encode().replace(old, new))
    return target


def query(folder, sql):
    with closing(sqlite3.connect(folder / "labuncert.sqlite3")) as database, database:
        return database.execute(sql).fetchall()


@pytest.mark.each_database
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_an_archive_restores_whole_and_work_goes_on(tmp_path, release):
    with new_database() as url:

        def command(*arguments):
            return run(tmp_path, *arguments, DATABASE_URL=url)

        # As a container does when it starts.
        assert command("migrate").returncode == 0
        assert "Nothing has been altered" in command("restore", release / "backup.zip").stdout
        assert command("backup", tmp_path / "again.zip").returncode == 0
        before, after = tables(release / "backup.zip"), tables(tmp_path / "again.zip")
        # Its open tasks have become orders.
        before["tables/bench_order.jsonl"] = before.pop("tables/bench_task.jsonl")
        assert all(len(after[name]) >= len(rows) for name, rows in before.items())
        assert set(after["tables/core_auditentry.jsonl"]) >= set(
            before["tables/core_auditentry.jsonl"]
        )
        assert after["tables/bench_result.jsonl"] == before["tables/bench_result.jsonl"]
        worked = command("shell", "-c", PUBLISHED)
        assert (worked.returncode, "(64.77 ± 0.32) %" in worked.stdout) == (0, True), worked.stderr
        assert "not empty" in command("restore", release / "backup.zip").stderr
    # Today's archive names several migrations of one app.
    again = run(tmp_path / "again", "restore", tmp_path / "again.zip", DATABASE_URL="")
    assert "Nothing has been altered" in again.stdout, again.stderr


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_database_is_copied_and_then_upgraded(tmp_path, release):
    data = lzma.decompress((release / "labuncert.sqlite3.xz").read_bytes())
    (tmp_path / "labuncert.sqlite3").write_bytes(data)
    # This leaves a migration to do, even for the latest release.
    query(tmp_path, "DROP TABLE django_session")
    query(tmp_path, "DELETE FROM django_migrations WHERE app = 'sessions'")
    assert "before the upgrade" in run(tmp_path, "migrate").stdout
    (copy,) = tmp_path.glob("before-upgrade-*.sqlite3")
    with closing(sqlite3.connect(copy)) as old:
        assert old.execute("SELECT 1 FROM bench_sample WHERE code = 'EXAMPLE-FE'").fetchone()
        assert not old.execute("SELECT 1 FROM django_migrations WHERE app = 'sessions'").fetchone()
    assert run(tmp_path, "verify").returncode == 0
    assert "is no archive" in run(tmp_path, "backup", tmp_path / "labuncert.sqlite3").stderr

    query(tmp_path, "INSERT INTO django_migrations VALUES (NULL, 'core', '9999_x', '2099-01-01')")
    assert "later release" in run(tmp_path, "migrate").stderr


def test_a_damaged_archive_changes_nothing(tmp_path):
    whole = ARCHIVE.read_bytes()
    middle = len(whole) // 2
    (tmp_path / "cut").write_bytes(whole[:middle])
    (tmp_path / "flipped").write_bytes(whole[:middle] + b"damage" + whole[middle + 6 :])
    for file, cause in (
        (tmp_path / "cut", "damaged"),
        (tmp_path / "flipped", "damaged"),
        (edited(tmp_path / "edited", b"31.50", b"32.50", rehash=False), "SHA-256"),
        (edited(tmp_path / "later", b'"format": 1', b'"format": 2', rehash=True), "later release"),
        (edited(tmp_path / "forged", b"31.50", b"32.50", rehash=True), "--accept-faults"),
    ):
        refused = run(tmp_path, "restore", file)
        assert (refused.returncode, cause in refused.stderr) == (1, True), refused.stderr
        assert query(tmp_path, "SELECT name FROM sqlite_master") == []
    assert "No laboratory" in run(tmp_path, "backup", tmp_path / "empty.zip").stderr
    assert run(tmp_path, "restore", tmp_path / "forged", "--accept-faults").returncode == 0


DOUBTS = """
from labuncert.bench.models import *
from labuncert.bench.standing import examine_all
from labuncert.quality.standing.watch import under_review
current = examine_all(Result.objects.filter(status__in=Result.CURRENT))
print("examined", len(current) > 80, [f.text for item in current for f in item.doubts])
print("under review", under_review())
"""


@pytest.mark.each_database
def test_the_first_releases_demo_has_nothing_newly_in_doubt(tmp_path):
    with new_database() as url:
        assert run(tmp_path, "restore", ARCHIVE, DATABASE_URL=url).returncode == 0
        printed = run(tmp_path, "shell", "-c", DOUBTS, DATABASE_URL=url).stdout
    assert "examined True []" in printed
    assert "(examinations=[], unexamined=0)" in printed


# The first release's laboratory, with its tables upgraded, and a method of its own called "xrf".
OWN_METHOD = """
from unittest.mock import patch
from django.core.management import call_command
from labuncert.core.models import User
from labuncert.methods import services
from labuncert.methods.definition import Definition
from labuncert.methods.models import Method
with patch.object(services, "builtin_definitions", list):
    call_command("migrate")
content = Method.objects.get(code="soda-iron").current.definition.dump()
by = User.objects.get(username="metrologist")
own = Definition.read(content | {"code": "xrf", "name": "Our own"})
services.publish(version=services.save_draft(definition=own, by=by), by=by, reason="Ours")
"""
METHODS = """
from labuncert.methods.selectors import published_definitions
found = published_definitions()
print(found["xrf"].name, "basicity" in found, "total-iron-dry" in found)
"""


def test_a_laboratory_keeps_its_own_method_that_has_a_new_builtins_code(tmp_path):
    data = lzma.decompress((RELEASES[0] / "labuncert.sqlite3.xz").read_bytes())
    (tmp_path / "labuncert.sqlite3").write_bytes(data)
    for command in (("shell", "-c", OWN_METHOD), ("migrate",), ("verify",)):
        done = run(tmp_path, *command)
        assert done.returncode == 0, done.stderr
    assert "Our own False True" in run(tmp_path, "shell", "-c", METHODS).stdout
