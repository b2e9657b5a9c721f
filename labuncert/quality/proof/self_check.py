"""The published examples, run on this installation (ISO/IEC 17025 §7.11.2).

A figure in published.json is [symbol, key in the answer, published, tolerance]. Without a
tolerance, it is half a unit of the last published digit.
"""

import json
import platform
from decimal import Decimal
from importlib.metadata import version
from pathlib import Path
from typing import Any

from django.db import connection

from labuncert import __version__
from labuncert.calculator import calculate
from labuncert.core.accounts.access import require_role
from labuncert.core.models import User
from labuncert.documents.models import Document
from labuncert.documents.services import issue
from labuncert.methods.services import builtin_definitions
from labuncert.methods.trial import try_out

from ..kinds import SELF_CHECK
from .bodies import ComparedFigure, SoftwareValidationBody

_LIBRARIES = ("Django", "NumPy", "SciPy", "SymPy", "Pint", "WeasyPrint")
_READINGS = {
    "standardisation": {
        "m": ("0.5018 0.5030 0.5026", "0.000085"),
        "A": ("62", "0.05"),
        "V": ("30.15 30.20 30.20", "0.013"),
    },
    "determination": {"M": ("0.5011 0.5012", "0.000085"), "Vs": ("31.50 31.40", "0.013")},
}


def validate_software(*, by: User) -> Document:
    """Run the published examples, and issue a document of published against computed figures."""
    require_role(by, *SELF_CHECK.issuers)
    examples = json.loads(Path(__file__).with_name("published.json").read_text("utf-8"))
    rows = [row for example in examples for row in _run(example)]
    database = ".".join(map(str, connection.get_database_version()))
    body: SoftwareValidationBody = {
        "rows": rows,
        "passed": all(row["passed"] for row in rows),
        "versions": [
            ["labuncert", __version__],
            ["Python", f"{platform.python_version()}, {platform.system()} {platform.machine()}"],
            [connection.display_name, database],
            *([name, version(name)] for name in _LIBRARIES),
        ],
    }
    return issue(SELF_CHECK, subject=f"labuncert {__version__}", records=[], body=body, by=by)


def _run(example: dict[str, Any]) -> list[ComparedFigure]:
    request = example["request"]
    answer = _total_iron() if request["kind"] == "built-in" else calculate(request)
    rows: list[ComparedFigure] = []
    for symbol, path, published, *stated_tolerance in example["figures"]:
        computed: Any = answer
        for key in path.split("."):
            computed = (
                computed[int(key)] if isinstance(computed, list) else (computed or {}).get(key)
            )
        last_digit = Decimal(1).scaleb(-len(published.partition(".")[2]))
        tolerance = Decimal(stated_tolerance[0]) if stated_tolerance else last_digit / 2
        rows.append(
            {
                "source": example["source"],
                "symbol": symbol,
                "published": published,
                "computed": computed,
                "tolerance": f"{tolerance:f}",
                "passed": computed is not None
                and abs(Decimal(computed) - Decimal(published)) <= tolerance,
            }
        )
    return rows


def _total_iron() -> dict[str, Any]:
    """The published total iron, from its readings through the built-in method, as at the bench."""
    definition = next(item for item in builtin_definitions() if item.code == "total-iron")
    figures = {
        stage: {symbol: {"trial": values, "trial_u": u} for symbol, (values, u) in inputs.items()}
        for stage, inputs in _READINGS.items()
    }
    calculation = try_out(definition, figures)["determination"].calculation
    return calculation.dump() if calculation else {}
