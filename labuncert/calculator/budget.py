"""The `budget` request."""

import math
from dataclasses import asdict
from typing import Any, Self

from pydantic import Field, model_validator

from labuncert.files.schema import NotNegative, Number, Positive, Schema, Whole
from labuncert.metrology import budget
from labuncert.metrology.combination import DEFAULT_PROBABILITY
from labuncert.metrology.distributions import DIVISORS, Distribution
from labuncert.metrology.formula import parse
from labuncert.metrology.rounding import report

from .request import Request, optional_float


class InputRequest(Schema):
    """An input quantity: a value or readings, with u, or U and k, or a half-width."""

    value: Number | None = None
    readings: list[Number] | None = Field(None, max_length=budget.MAX_READINGS)
    u: NotNegative | None = None
    U: NotNegative | None = None
    k: Positive | None = None
    half_width: NotNegative | None = None
    distribution: Distribution | None = None
    dof: Positive | None = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.value is None) == (self.readings is None):
            raise ValueError("Give either value or readings.")
        if sum(figure is not None for figure in (self.u, self.U, self.half_width)) > 1:
            raise ValueError("Give only one of u, U and half_width.")
        if (self.U is None) != (self.k is None):
            raise ValueError("U and k go together.")
        if (self.half_width is not None) != (self.distribution in DIVISORS):
            raise ValueError(
                "half_width goes with a distribution: rectangular, triangular or arcsine."
            )
        return self

    def to_input(self) -> budget.Input:
        """The budget's input, with the stated figure turned into a standard uncertainty."""
        distribution = self.distribution or Distribution.NORMAL
        stated = float(self.u or self.U or self.half_width or 0)
        return budget.Input(
            tuple(map(float, self.readings or ())) if self.value is None else float(self.value),
            u=stated / DIVISORS.get(distribution, float(self.k or 1)),
            dof=float(self.dof or math.inf),
            distribution=distribution,
        )


class MonteCarloRequest(Schema):
    """A check of the budget by Monte Carlo (JCGM 101)."""

    trials: Whole = 1_000_000
    seed: Whole = 1

    def answer(self, evaluated: budget.Budget) -> dict[str, Any]:
        """The simulated u and coverage interval, and whether the budget agrees with them."""
        from labuncert.metrology.monte_carlo import simulate

        simulation = simulate(evaluated, self.trials, self.seed)
        figures = ("u", "low", "high", "tolerance", "agrees")
        return {name: getattr(simulation, name) for name in figures} | self.model_dump()


class CoveredRequest(Request):
    """A request whose U is for a probability p, or has a fixed k."""

    p: Number | None = None
    k: Positive | None = None

    @model_validator(mode="after")
    def _one_coverage(self) -> Self:
        if self.p is not None and self.k is not None:
            raise ValueError("Give either p or a fixed k, not both.")
        if self.p is not None and not 0 < self.p < 1:
            raise ValueError("p: The probability must lie between 0 and 1, such as 0.95.")
        return self

    @property
    def probability(self) -> float:
        return float(self.p or DEFAULT_PROBABILITY)


class BudgetRequest(CoveredRequest):
    """The value of a formula, with its uncertainty budget."""

    formula: str
    inputs: dict[str, InputRequest] = Field(max_length=budget.MAX_INPUTS)
    repeatability_limit: Positive | None = None
    correlations: list[tuple[str, str, Number]] = Field([], max_length=budget.MAX_INPUTS**2)
    monte_carlo: MonteCarloRequest | None = None

    def answer(self) -> dict[str, Any]:
        evaluated = budget.evaluate(
            parse(self.formula),
            {name: item.to_input() for name, item in self.inputs.items()},
            p=self.probability,
            k=optional_float(self.k),
            repeatability_limit=optional_float(self.repeatability_limit),
            correlations=[(a, b, float(r)) for a, b, r in self.correlations],
        )
        figures = ("value", "replicates", "u_b", "dof_b", "u_r", "u", "dof", "k", "U")
        columns = ("value", "u", "dof", "sensitivity", "contribution")
        return {name: getattr(evaluated, name) for name in figures} | {
            "inputs": {
                name: {column: getattr(line, column) for column in columns}
                for name, line in evaluated.inputs.items()
            },
            "reported": asdict(report(evaluated.value, evaluated.U)),
            "monte_carlo": self.monte_carlo.answer(evaluated) if self.monte_carlo else None,
            "warnings": self._warnings(evaluated),
        }

    def _warnings(self, evaluated: budget.Budget) -> list[str]:
        texts = [
            f"The sensitivity to {name} is zero, so u leaves its uncertainty out."
            for name in evaluated.insensitive
        ]
        readings = any(item.readings for item in self.inputs.values())
        if readings and len(evaluated.replicates) == 1 and self.repeatability_limit is None:
            texts.append("One portion shows no scatter, so u leaves repeatability out.")
        return texts
