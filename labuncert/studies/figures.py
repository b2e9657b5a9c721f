"""Setting one figure beside another: adopted beside computed, and stored beside recomputed."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from labuncert.core.models import WorkflowRecord
from labuncert.documents.selectors import documents_about
from labuncert.metrology.decimals import to_decimal


def flatters(chosen: Decimal, computed: float) -> bool:
    """Whether a chosen figure is lower than rounding explains: more than a tenth."""
    return chosen < Decimal("0.9") * to_decimal(computed)


def issued_bodies(work: WorkflowRecord) -> dict[str, Any]:
    """The stored body of each report on this work, by the report's number."""
    reports = documents_about(type(work), [work.pk]).values_list("number", "content")
    return {number: content["body"] for number, content in reports}


def difference(where: object, stored: Any, expected: Any, ignored: tuple[str, ...] = ()) -> str:
    """A sentence on the first thing in stored JSON that is not as expected, or else nothing.

    Only the stored keys are compared, so a key added by a later release accuses no record.
    """
    for path, stored_value, expected_value in _differences("", stored, expected, ignored):
        return _("%(where)s has %(name)s = %(stored)s, but its data give %(expected)s.") % {
            "where": where,
            "name": path.lstrip("."),
            "stored": str(stored_value)[:80],
            "expected": str(expected_value)[:80],
        }
    return ""


def _differences(
    path: str, stored: Any, expected: Any, ignored: tuple[str, ...]
) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(stored, dict) and isinstance(expected, dict):
        # In the order of the calculation, so that a cause is named before its effects. PostgreSQL
        # does not keep the stored order.
        for key in expected | stored:
            if key in stored and key not in ignored:
                yield from _differences(f"{path}.{key}", stored[key], expected.get(key), ignored)
    elif (
        isinstance(stored, list)
        and isinstance(expected, list | tuple)
        and len(stored) == len(expected)
    ):
        for n, (stored_value, expected_value) in enumerate(zip(stored, expected, strict=True), 1):
            yield from _differences(f"{path}.{n}", stored_value, expected_value, ignored)
    elif isinstance(stored, int | float) and isinstance(expected, int | float):
        # Another SciPy or processor may change the last digits.
        if not math.isclose(stored, expected, rel_tol=1e-7, abs_tol=1e-14):
            yield path, stored, expected
    elif stored != expected:
        yield path, stored, expected
