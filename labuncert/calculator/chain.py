"""The `chain` request."""

from typing import Any

from pydantic import Field

from labuncert.files.schema import Schema
from labuncert.metrology import budget, chain
from labuncert.metrology.formula import parse

from .budget import CoveredRequest, InputRequest
from .request import at_key, optional_float


class StepRequest(Schema):
    """A named formula over the inputs and the earlier steps."""

    name: str
    formula: str


class ChainRequest(CoveredRequest):
    """Results that build on one another, and the correlations between them."""

    inputs: dict[str, InputRequest] = Field(max_length=budget.MAX_INPUTS)
    steps: list[StepRequest] = Field(min_length=1, max_length=chain.MAX_STEPS)

    def answer(self) -> dict[str, Any]:
        formulas = []
        for step in self.steps:
            with at_key(step.name[:60]):
                formulas.append((step.name, parse(step.formula)))
        inputs = {name: item.to_input() for name, item in self.inputs.items()}
        steps = chain.evaluate(inputs, formulas, p=self.probability, k=optional_float(self.k))
        return {
            "steps": [
                {"name": name, **step._asdict()}
                for (name, _formula), step in zip(formulas, steps, strict=True)
            ],
            "correlations": [
                [chain.correlation(a.contributions, b.contributions) for b in steps] for a in steps
            ],
        }
