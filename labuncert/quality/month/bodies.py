"""The report on a month or a year, which its page shows and its document stores."""

from typing import NotRequired

from typing_extensions import TypedDict

from ..corrective.bodies import ActionSummary


class DaySpread(TypedDict):
    """The mean and extremes of one day's values."""

    day: str
    mean: float
    lowest: float
    highest: float


class MaterialMonth(TypedDict):
    """The approved results that stand, of one quantity in one material. Values are in `unit`.

    `unplotted` of the `count` are reported only as a limit, and are in no mean. `limits` are the
    ends of the last result's specification.
    """

    material: str
    quantity: str
    unit: str
    method: str
    count: int
    unplotted: int
    mean: float | None
    lowest: float | None
    highest: float | None
    days: list[DaySpread]
    specification: str
    limits: list[float]
    passed: int
    conditional: int
    failed: int


class UncertaintyShare(TypedDict):
    """A source of uncertainty, and its mean share of a result's variance, where 1 is all."""

    name: str
    share: float


class MethodMonth(TypedDict):
    """A method's work. Of the results whose portions were `checked`, some `disagreed` at first.

    Hours run from a sample's receipt to the approval of its result. `sources` are the largest
    sources of uncertainty.
    """

    method: str
    count: int
    checked: int
    disagreed: int
    median_hours: float | None
    longest_hours: float | None
    sources: list[UncertaintyShare]


class StoppedResults(TypedDict):
    """How many approved results are left out as stopped, and the numbers of the first few."""

    count: int
    numbers: list[str]


class MonthHold(TypedDict):
    """A hold that was open at some time in the month."""

    number: str
    placed_at: str
    reason: str
    cause: str
    status: str


class DueItem(TypedDict):
    """A certificate, CRM, titrant or qualification that has run out, or soon will."""

    record: str
    what: str
    last_day: str


class ReviewInput(TypedDict):
    """One heading of a management review. `facts` pair a label with what the records hold."""

    clause: str
    title: str
    facts: list[tuple[str, str]]
    lacking: str


class MonthBody(TypedDict):
    """A report on the results measured from the day `first` to the day `last`.

    `due` and the corrective `actions` are as of the day on which the report was made.
    """

    first: str
    last: str
    materials: list[MaterialMonth]
    methods: list[MethodMonth]
    stopped: NotRequired[StoppedResults]
    holds: list[MonthHold]
    actions: NotRequired[list[ActionSummary]]
    due: list[DueItem]
    # Only for a year.
    review: NotRequired[list[ReviewInput]]
