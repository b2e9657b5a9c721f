"""The `proficiency`, `top-down` and `sampling` requests."""

from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from labuncert.files.schema import NotNegative, Number, Positive, Schema, Whole
from labuncert.metrology import proficiency, sampling, top_down
from labuncert.metrology.errors import InputError

from .request import Request, at_key, optional_float

MAX_ITEMS = 10_000


class FigureRequest(Schema):
    """A participant's result, or the assigned value. k is 2 unless it is given."""

    value: Number
    U: NotNegative | None = None
    k: Positive | None = None

    @model_validator(mode="after")
    def _k_has_its_u(self) -> Self:
        if self.k is not None and self.U is None:
            raise ValueError("k is given without U.")
        return self

    @property
    def figure(self) -> proficiency.Figure:
        return proficiency.Figure(self.value, self.U, self.k or Decimal(2))


class ProficiencyRequest(Request):
    """A round's scores. Algorithm A supplies the assigned value or σ, if either is left out."""

    results: list[FigureRequest] = Field(min_length=1, max_length=MAX_ITEMS)
    assigned: FigureRequest | None = None
    sigma: Positive | None = None

    def answer(self) -> dict[str, Any]:
        assigned, sigma = self.assigned.figure if self.assigned else None, self.sigma
        if assigned is None or sigma is None:
            with at_key("results, with no assigned value or no sigma"):
                agreed = proficiency.consensus([result.value for result in self.results])
            assigned, sigma = assigned or agreed.assigned, sigma or agreed.s
        if not sigma:
            raise InputError("results: Too many are the same to estimate sigma. Give sigma.")
        return {
            "assigned": {"value": float(assigned.value), "u": optional_float(assigned.u)},
            "sigma": float(sigma),
            "preferred": "z_prime" if proficiency.prefers_z_prime(assigned, sigma) else "z",
            "results": [
                _scores(proficiency.scores(result.figure, assigned, sigma))
                for result in self.results
            ],
        }


def _scores(scores: proficiency.Scores) -> dict[str, Any]:
    named = scores._asdict()
    signals = {name: proficiency.signal(name, x) for name, x in named.items() if x is not None}
    return {name: optional_float(score) for name, score in named.items()} | {"signals": signals}


class ReferenceRequest(Schema):
    """A CRM or a proficiency round."""

    bias: Number
    u: NotNegative
    s: NotNegative | None = None
    n: Annotated[Whole, Field(ge=2)] | None = None


class TopDownRequest(Request):
    """Uncertainty from a control sample's scatter and the bias against references."""

    u_rw: NotNegative
    references: list[ReferenceRequest] = Field(min_length=1, max_length=MAX_ITEMS)

    @model_validator(mode="after")
    def _scatter_of_one(self) -> Self:
        if len(self.references) > 1 and any(x.s is not None or x.n for x in self.references):
            raise ValueError("references: s and n are used only with a single reference.")
        return self

    def answer(self) -> dict[str, Any]:
        references = [
            top_down.Reference(float(x.bias), float(x.u), optional_float(x.s), x.n)
            for x in self.references
        ]
        with at_key("references"):
            return top_down.estimate(float(self.u_rw), references)._asdict()


class SamplingRequest(Request):
    """Sampling uncertainty from duplicate samples."""

    targets: list[list[Number]] = Field(max_length=MAX_ITEMS)

    def answer(self) -> dict[str, Any]:
        with at_key("targets"):
            figures = sampling.duplicate_method(self.targets)._asdict()
        warnings = [
            f"The {name} variance came out negative, and is taken as 0."
            for name in figures.pop("negative")
        ]
        if len(self.targets) < sampling.ADVISED_TARGETS:
            warnings.append(f"With fewer than {sampling.ADVISED_TARGETS} targets, this is rough.")
        return figures | {"warnings": warnings}
