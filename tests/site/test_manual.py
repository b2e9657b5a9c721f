import json
import re
from pathlib import Path

from labuncert.calculator import calculate
from labuncert.methods import checks
from labuncert.methods.services import read_definition

ROOT = Path(__file__).parents[2]


def example(page):
    return re.search(r"```json\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1]


def test_the_examples_work():
    answer = calculate(json.loads(example("calculator.md")))
    assert answer["reported"] == {"value": "0.010321", "U": "0.000020"}
    assert not checks.errors(read_definition(example("method-files.md").encode()))


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]:
        for name, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
            target = page.parent / name
            assert target.exists(), (page, name)
            if anchor:
                heading = f"# {anchor.replace('-', ' ')}\n"
                assert heading in target.read_text().lower(), (page, anchor)
