"""What a sampling study stores, and its report."""

from typing_extensions import TypedDict

from labuncert.documents.bodies import Signatures


class Target(TypedDict):
    """A round and its duplicate. `values` are two portions of the first, then two of the second.

    `results` has the keys of the two results, and `numbers` their numbers.
    """

    sample: str
    results: list[int]
    numbers: list[str]
    values: list[str]


class OmittedRound(TypedDict):
    """A round whose duplicate gives no target, and why."""

    sample: str
    reason: str
    # Both samples have had a result, so someone may have seen how they differ.
    was_measured: bool


class SamplingFigures(TypedDict):
    """Standard deviations in the results' unit, and U′ in % of the mean.

    `dof` are the degrees of freedom of `s_sampling`, and `shares` those of the total variance.
    """

    mean: float
    s_analysis: float
    s_sampling: float
    s_target: float
    s_measurement: float
    U_relative: float | None
    fit: bool
    dof: float
    shares: dict[str, float]


class SamplingReport(TypedDict):
    """A sampling study. With an `obstacle`, which says what is needed, it has no `figures`."""

    point: str
    material: str
    quantity: str
    unit: str
    since: str
    until: str | None
    valid_until: str
    notes: str
    targets: list[Target]
    left_out: list[OmittedRound]
    obstacle: str
    figures: SamplingFigures | None
    remarks: list[str]
    queries: list[str]
    approval_reason: str


class SamplingBody(SamplingReport, Signatures):
    """An approved sampling study's report."""
