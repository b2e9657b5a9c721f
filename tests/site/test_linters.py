"""A new template or script is linted without being listed anywhere."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

pytestmark = pytest.mark.standalone
ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("command", "name", "text", "rule"),
    [
        ("djlint --lint templates", "templates/new.html", "<div><p>Text</p>\n", "H025"),
        ("djlint --lint templates", "templates/new.html", '<a href="exclude/">x</a>\n', "D018"),
        ("oxlint static", "static/new.js", 'export const rows = all("tr");\n', "no-undef"),
        ("oxlint static", "static/new.js", "function shared() {}\nshared();\n", "unambiguous"),
    ],
)
def test_a_bad_new_file_fails(tmp_path, command, name, text, rule):
    for configuration in ("pyproject.toml", ".oxlintrc.json"):
        shutil.copy(ROOT / configuration, tmp_path)
    (tmp_path / name).parent.mkdir()
    (tmp_path / name).write_text(text)
    linter, *arguments = command.split()
    linted = subprocess.run(
        [Path(sys.executable).with_name(linter), *arguments],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert linted.returncode == 1
    assert rule in linted.stdout


def test_the_list_of_excused_templates_only_shrinks():
    excused = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["djlint"]
    assert excused["per-file-ignores"].items() <= {("templates/studies/group.html", "D018")}
