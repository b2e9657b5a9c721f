"""The `precision`, `trueness`, `error-bound` and `normality` requests."""

from dataclasses import asdict
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from labuncert.files.schema import NotNegative, Number, Positive, Schema, Whole
from labuncert.metrology import precision
from labuncert.metrology.normality import normality
from labuncert.metrology.trueness import bias, total_error

from .request import Request

MAX_VALUES = 1_000_000
MAX_GROUPS = 100_000

Alpha = Annotated[Number, Field(ge=Decimal("0.000001"), le=Decimal("0.5"))]
_ALPHA = Decimal(str(precision.DEFAULT_ALPHA))


def _optional(outcome: Any) -> dict[str, Any] | None:
    return None if outcome is None else asdict(outcome)


class GroupRequest(Schema):
    """A group of parallel results: its values, or their s and degrees of freedom."""

    values: list[Number] | None = Field(None, min_length=2, max_length=MAX_VALUES)
    s: NotNegative | None = None
    dof: Positive | None = None

    @model_validator(mode="after")
    def _raw_or_archived(self) -> Self:
        summary = [name for name in type(self).model_fields if name != "values"]
        if {getattr(self, name) is None for name in summary} != {self.values is not None}:
            raise ValueError(f"Give either values, or all of: {', '.join(summary)}.")
        return self

    @property
    def group(self) -> precision.Group:
        """The group's summary, worked out from its values if it has them."""
        if self.values:
            return precision.Group.of(self.values)
        return precision.Group(
            float(self.s or 0), float(self.dof or 0), getattr(self, "mean", None)
        )


class BiasGroupRequest(GroupRequest):
    """A group of a bias study. In place of its values, it needs their mean as well."""

    mean: Number | None = None


def _homogeneity(groups: list[precision.Group], alpha: float) -> dict[str, Any]:
    tests = (precision.cochran, precision.bartlett, precision.fisher)
    return {test.__name__: _optional(test(groups, alpha)) for test in tests}


class PrecisionRequest(Request):
    """The pooled repeatability of groups, with tests of whether they may be pooled."""

    groups: list[GroupRequest] = Field(min_length=1, max_length=MAX_GROUPS)
    alpha: Alpha = _ALPHA

    def answer(self) -> dict[str, Any]:
        groups, alpha = [item.group for item in self.groups], float(self.alpha)
        whole = precision.pooled(groups)
        answer = {"s_r": whole.s, "dof": whole.dof, "limit": precision.repeatability_limit(whole.s)}
        if variation := precision.variation(groups, alpha):
            means = [group.mean for group in groups if group.mean is not None]
            return (
                answer
                | _homogeneity(groups, alpha)
                | asdict(variation)
                | {"grubbs": _optional(precision.grubbs(means, alpha))}
            )
        return answer | _homogeneity(groups, alpha)


class TruenessRequest(Request):
    """The bias that groups show, with tests of whether they may be pooled."""

    groups: list[BiasGroupRequest] = Field(min_length=1, max_length=MAX_GROUPS)
    alpha: Alpha = _ALPHA

    def answer(self) -> dict[str, Any]:
        groups, alpha = [item.group for item in self.groups], float(self.alpha)
        answer = asdict(bias(groups, alpha))
        return answer | {"groups": list(answer["groups"])} | _homogeneity(groups, alpha)


class ErrorBoundRequest(Request):
    """The total error bound Δ of a mean of n portions, from s and θ (GOST 8.207)."""

    s: NotNegative
    dof: Positive
    n: Whole = Field(ge=1)
    theta: NotNegative

    def answer(self) -> dict[str, Any]:
        return asdict(total_error(float(self.s), float(self.dof), self.n, float(self.theta)))


class NormalityRequest(Request):
    """Whether values may be taken as normally distributed."""

    values: list[Number] = Field(min_length=1, max_length=MAX_VALUES)
    alpha: Alpha = _ALPHA

    def answer(self) -> dict[str, Any]:
        return asdict(normality(self.values, float(self.alpha)))
