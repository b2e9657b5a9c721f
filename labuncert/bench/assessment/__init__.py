"""Checks an entry against what was in force when it was measured, and calculates it.

The live result and every save go through `assess`, so they cannot disagree.
"""

from .assessing import assess, assess_new, assess_test, check_entry, require_calculations
from .readings import MAX_REMARKS
from .state import Assessment

__all__ = [
    "MAX_REMARKS",
    "Assessment",
    "assess",
    "assess_new",
    "assess_test",
    "check_entry",
    "require_calculations",
]
