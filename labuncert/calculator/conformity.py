"""The `conformity` request."""

import math
from dataclasses import asdict
from typing import Any

from labuncert.files.schema import NotNegative, Number, Positive
from labuncert.metrology.conformity import Rule, decide

from .request import Request


class ConformityRequest(Request):
    """Whether a value with its U meets the limits, by a decision rule (ILAC G8)."""

    value: Number
    U: NotNegative
    k: Positive
    rule: Rule
    lower: Number | None = None
    upper: Number | None = None
    dof: Positive | None = None

    def answer(self) -> dict[str, Any]:
        ends = {"lower": self.lower, "upper": self.upper}
        dof = float(self.dof or math.inf)
        return asdict(decide(self.value, self.U, float(self.k), self.rule, dof=dof, **ends))
