import json
import subprocess
import sys

import pytest

from labuncert.calculator import calculate

PAIR = {"kind": "acceptance", "results": [64.88, 64.66], "limit": 0.4}
SUM = {"kind": "budget", "formula": "a + b", "inputs": {"a": {"value": 1}, "b": {"value": 2}}}


def calc(data):
    command = [sys.executable, "-m", "labuncert", "calc", "-"]
    done = subprocess.run(command, input=data, capture_output=True)
    return done.returncode, json.loads(done.stdout)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_request_is_answered(encoding):
    code, answer = calc(json.dumps(PAIR).encode(encoding))
    assert (code, answer["status"], answer["value"]) == (0, "mean", 64.77)


def test_a_bad_request_gets_an_error_in_its_place():
    code, answers = calc(json.dumps([PAIR | {"limmit": 1}, PAIR]).encode())
    assert (code, answers[0], answers[1]["value"]) == (2, {"error": "limmit: Unknown key."}, 64.77)


def test_broken_json_is_placed():
    assert calc(b'{"kind":\n  ?}') == (
        2,
        {"error": "The file is not valid JSON at line 2, column 3: Expecting value."},
    )


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"formula": "a + c"}, "“c”"),
        ({"formula": "a/(b - 2)"}, "Division by zero"),
        ({"inputs": {"a": {"value": 1, "U": 1}, "b": {"value": 2}}}, "inputs.a: U and k"),
        ({"inputs": {"a": {"value": 1, "u": -1}, "b": {"value": 2}}}, "inputs.a.u"),
        ({"inputs": {"a": {"readings": [1, 2]}, "b": {"readings": [2]}}}, "a: 2, b: 1"),
        ({"p": 95}, "p:"),
        ({"kind": "guess"}, "kind"),
    ],
)
def test_an_error_names_its_cause(change, named):
    assert named in calculate(SUM | change)["error"]
