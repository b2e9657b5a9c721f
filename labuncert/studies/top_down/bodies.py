"""The review of a method's uncertainty, which its page shows and its document or study stores.

Differences and uncertainties are all in `unit`, or all in % of the level if it is `relative`.
Sentences are stored in English, and translated where they are shown.
"""

from typing import Literal

from typing_extensions import TypedDict


class ReviewedControls(TypedDict):
    """One CRM's control results, each less the value that was certified on its day.

    `failed` of them failed as controls. `sets_titre` if the method is standardised on this CRM.
    """

    crm: str
    value: float
    u_reference: float
    results: list[str]
    days: list[str]
    differences: list[float]
    bias: float
    s: float
    failed: int
    sets_titre: bool


class ReviewedRound(TypedDict):
    """One result as it was reported in a proficiency round, less the assigned `value`."""

    round: str
    result: str
    day: str
    value: float
    u_reference: float
    bias: float


class MethodFigure(TypedDict):
    """The uncertainty that a version of the method states at a level, as U for k = 2."""

    version: str
    kind: Literal["budget", "validated"]
    U: float


class TopDownFigures(TypedDict):
    """Within-laboratory reproducibility, the bias's u, and their U with k = 2 (Nordtest TR 537)."""

    u_rw: float
    u_bias: float
    U: float


class ReviewedLevel(TopDownFigures):
    """The CRMs and rounds around one `value`, from `low` to `high`, and what they show.

    `ratio` is U over the method's own. `cautions` say why U may be too small itself.
    """

    value: float
    low: float
    high: float
    controls: list[ReviewedControls]
    rounds: list[ReviewedRound]
    stated: MethodFigure | None
    ratio: float | None
    is_too_small: bool
    cautions: list[str]


class LeftOut(TypedDict):
    """So many results for one CRM or round that were not used. The first few are named.

    `is_bad` if one had failed or given a signal, so that leaving it out may flatter the method.
    """

    source: str
    why: str
    count: int
    results: list[str]
    is_bad: bool


class UncertaintyReview(TypedDict):
    """One quantity of a method, over a period. With too few data it has no `levels`."""

    method: str
    variant: str
    unit: str
    since: str
    until: str
    relative: bool
    # The most portions that any result which was used is the mean of.
    portions: int
    levels: list[ReviewedLevel]
    left_out: list[LeftOut]


class AdoptedTopDown(TypedDict):
    """What a study took from one of its review's levels. `place` counts those from 0."""

    place: int
    U: float
    relative: bool
    queries: list[str]
