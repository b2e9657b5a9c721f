"""The `conformity` request."""

from dataclasses import asdict
from typing import Any

from labuncert.files.schema import NotNegative, Number, Positive
from labuncert.metrology.conformity import Rule, decide

from .request import Request


class ConformityRequest(Request):
    value: Number
    U: NotNegative
    k: Positive
    rule: Rule
    lower: Number | None = None
    upper: Number | None = None

    def answer(self) -> dict[str, Any]:
        return asdict(
            decide(self.value, self.U, float(self.k), self.rule, lower=self.lower, upper=self.upper)
        )
