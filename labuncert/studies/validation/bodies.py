"""A study's stored findings, and the stored body of a validation report.

Figures are in the study's unit, or in % of the level where their part is `relative`.
"""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from labuncert.documents.bodies import Signatures

from ..top_down.bodies import AdoptedTopDown, UncertaintyReview
from .data import Purpose


class GroupFindings(TypedDict):
    """One group at one level. For bias, the last three keys test its mean against zero."""

    name: str
    s: float
    dof: float
    mean: float | None
    normal: NotRequired[bool | None]
    statistic: NotRequired[float | None]
    critical: NotRequired[float]
    significant: NotRequired[bool]


class Significance(TypedDict):
    """A test's statistic, its critical value, and its verdict."""

    statistic: float
    critical: float
    passed: bool


class HomogeneityTest(Significance):
    """A test that the groups' variances are equal. `name` is fisher, cochran or bartlett."""

    name: str


class OutlyingMean(Significance):
    """Grubbs's test of the group whose mean lies furthest out."""

    group: str


class Outlier(OutlyingMean):
    """Grubbs's test of the value that lies furthest out. `place` is its number in its group."""

    place: int


class NormalityTest(TypedDict):
    """A test of normality. `statistic` is Pearson's χ², or the count of far deviations."""

    test: Literal["none", "composite", "pearson"]
    n: int
    passed: bool | None
    d: float | None
    d_limits: tuple[float, float] | None
    statistic: float | None
    critical: float | None
    shapiro_w: float | None
    shapiro_p: float | None


class Histogram(TypedDict):
    """The counts of single errors between `edges`, and the normal curve's mean and s."""

    counts: list[int]
    edges: list[float]
    mean: float
    s: float


class VariationFindings(TypedDict):
    """The one-way analysis of variance between groups."""

    mean: float
    f_ratio: float | None
    f_critical: float | None
    s_between: float | None
    s_total: float | None


class BiasFindings(TypedDict):
    """The mean bias, its tests, and the bound `theta`. `offset` is the bias that counts in that."""

    mean: float
    s: float
    dof: float
    statistic: float | None
    critical: float
    significant: bool
    f_ratio: NotRequired[float | None]
    f_critical: NotRequired[float | None]
    means_differ: NotRequired[bool]
    offset: NotRequired[float]
    theta: float


class Drift(TypedDict):
    """A group's single biases, with the day of each where it is known."""

    name: str
    days: list[str | None]
    errors: list[float]


class PartFindings(TypedDict):
    """The precision or the trueness at one level. `widest` names the group that scatters most.

    `s` and the keys after it are there only once the groups are pooled: the repeatability `limit`
    and `variation` for precision, `bias` and `drift` for trueness.
    """

    relative: bool
    groups: list[GroupFindings]
    tests: list[HomogeneityTest]
    widest: str
    homogeneous: bool
    normality: NotRequired[NormalityTest]
    outlier: NotRequired[Outlier]
    histogram: NotRequired[Histogram]
    outlying_mean: NotRequired[OutlyingMean]
    s: NotRequired[float]
    dof: NotRequired[float]
    limit: NotRequired[float]
    variation: NotRequired[VariationFindings | None]
    bias: NotRequired[BiasFindings]
    drift: NotRequired[list[Drift]]


class TotalFindings(TypedDict):
    """The error bound Δ, in the study's unit and in % of the level, and U at k = 2."""

    ratio: float | None
    rule: Literal["random", "composition", "systematic"]
    s_total: float
    K: float
    delta: float
    delta_relative: float
    U: float


class OtherTotal(TypedDict):
    """Δ in the study's unit, for a number of portions that is not the method's."""

    parallels: int
    delta: float


class BoundAtEnd(TypedDict):
    """Δ at one end of a level, on the scale of its trueness."""

    level: str
    delta: float


class MethodUncertainty(TypedDict):
    """The method's standard uncertainty `u` at `value`, and where that figure comes from."""

    source: str
    value: float
    u: float


class Comparison(MethodUncertainty):
    """The study's u as a `ratio` to the method's, which is `optimistic` if it is the smaller."""

    optimistic: bool
    ratio: float | None


class LevelFindings(TypedDict):
    """The findings at one level. `span` has its `level`, and its ends: from, above, to or below.

    `rules` is the edition of the rules that gave them, 1 if absent. `total` is for the mean of
    `portions` portions, and needs both parts to be pooled. A study that adopts an uncertainty
    review has neither part, and has `top_down`.
    """

    rules: NotRequired[int]
    portions: NotRequired[int]
    span: dict[str, str]
    precision: PartFindings | None
    trueness: PartFindings | None
    total: NotRequired[TotalFindings]
    other_total: NotRequired[OtherTotal]
    at_ends: NotRequired[list[BoundAtEnd]]
    comparison: NotRequired[Comparison | None]
    top_down: NotRequired[AdoptedTopDown]


class ReportedLevel(LevelFindings):
    """A level's findings, with the figures adopted: `limit` r, `delta` Δ or `expanded` U."""

    adopted: dict[str, str]


class ReportedGroup(TypedDict):
    """A group of data. Each of `exclusions` is a value's number, the value, and the reason."""

    name: str
    purpose: Purpose
    origin: str
    count: int
    excluded: str
    unused: NotRequired[bool]
    exclusions: list[tuple[int, str, str]]


class StudyReport(TypedDict):
    """A validation study. `pooling` says why groups were pooled in spite of a failed test."""

    title: str
    notes: str
    method: str
    unit: str
    alpha: str
    parallels: int
    levels: list[ReportedLevel]
    data: list[ReportedGroup]
    pooling: dict[Purpose, str]
    adoption_reason: str
    queries: NotRequired[list[str]]
    approval_reason: NotRequired[str]
    other_levels: NotRequired[str]
    version: str
    top_down: NotRequired[UncertaintyReview]


class ValidationBody(StudyReport, Signatures):
    """An issued validation report: the study, and who signed it."""
