import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from ..conftest import program
from .processes import run, serving

ROOT = Path(__file__).parents[2]
fetch = build_opener(ProxyHandler({})).open


def call(*command, **options):
    subprocess.run([str(part) for part in command], check=True, capture_output=True, **options)


def repository(tmp_path):
    """A git repository of the files as they are now, committed or not."""
    git, copy = program("git"), tmp_path / "repository"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "tests", "docs"))
    call(git, "init", cwd=copy)
    call(git, "add", ".", cwd=copy)
    call(
        git,
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "commit",
        "-m",
        "test",
        cwd=copy,
    )
    return copy


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_outside_the_checkout(tmp_path, source):
    pip = [sys.executable, "-m", "pip"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "wheel":
        call(*pip, "wheel", *offline, "-w", tmp_path, ROOT)
        package = next(tmp_path.glob("*.whl"))
    else:
        package = f"git+{repository(tmp_path).as_uri()}"
    call(*pip, "install", *offline, "--target", tmp_path / "site", package)
    # -S keeps the editable install, and so the checkout, off the path.
    command = [sys.executable, "-S", tmp_path / "site" / "bin" / "labuncert"]
    path = f"{tmp_path / 'site'}:{sysconfig.get_path('purelib')}"
    with serving(tmp_path / "data", "demo", command=command, cwd=tmp_path, PYTHONPATH=path) as (
        url,
        printed,
    ):
        assert "Password: " in printed
        assert b"Demo ore laboratory" in fetch(url).read()
        assert b"--navy" in fetch(f"{url}static/app.css").read()


def test_the_demo_refuses_a_real_laboratory(tmp_path):
    with serving(tmp_path, "serve") as (url, printed):
        assert f"{url}setup/?code=" in printed
    add = "from labuncert.core.models import *; Laboratory(pk=1, name='Real').save()"
    assert run(tmp_path, "shell", "-c", add).returncode == 0
    refused = run(tmp_path, "demo", "--no-serve")
    assert refused.returncode == 1
    assert "real laboratory" in refused.stderr


@pytest.mark.parametrize("encoding", ["ascii", "cp1251"])
def test_a_console_that_lacks_a_letter_still_gets_the_answer(tmp_path, encoding):
    done = run(tmp_path, "shell", "-c", "print('ν = 2')", PYTHONIOENCODING=encoding)
    assert (done.returncode, done.stdout.endswith(" = 2\n")) == (0, True)
