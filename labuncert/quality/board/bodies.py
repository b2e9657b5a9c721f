"""What the board shows, the API answers, and the shift's report stores."""

from typing import Literal

from typing_extensions import TypedDict

# A value's one status, the worst. Only "pass" is good: approved, sound and within specification.
Verdict = Literal["stopped", "out", "queried", "near", "unjudged", "pass", "plain"]
# Why a round has no value of a quantity, if it has none. "" means that none was asked for.
Gap = Literal["", "planned", "waiting", "overdue", "missed", "cancelled", "withdrawn"]


class BoardValue(TypedDict):
    """A result as it is printed. With a `bound`, such as "<", `value` is the limit that it passed.

    `at` is its round's time. `remarks` give its verdict and its lack of approval in words.
    """

    result: int
    number: str
    at: str
    bound: str
    value: str
    U: str | None
    unit: str
    statement: str
    specification: str
    decision: str | None
    approved: bool
    verdict: Verdict
    remarks: list[str]


class BoardCell(TypedDict):
    """One quantity in one round."""

    value: BoardValue | None
    gap: Gap


class BoardRound(TypedDict):
    """One round of a point, with a cell for each of the point's quantities, in their order."""

    at: str
    sample: str
    status: str
    cells: list[BoardCell]


class BoardQuantity(TypedDict):
    """Something that is measured at a point. `latest` may be from an earlier shift.

    `specification` is the one in force now, and `limits` are its ends.
    """

    method: str
    variant: str
    name: str
    unit: str
    specification: str
    limits: list[float]
    latest: BoardValue | None


class BoardPoint(TypedDict):
    """A sampling point with some of its rounds, oldest first."""

    id: int
    code: str
    name: str
    quantities: list[BoardQuantity]
    rounds: list[BoardRound]


class ShiftBody(TypedDict):
    """The rounds planned from `start` to before `end`, as the records had them at `as_of`.

    `still_overdue` names the samples of the day before `start` that have tests overdue.
    """

    start: str
    end: str
    name: str
    as_of: str
    points: list[BoardPoint]
    still_overdue: list[str]
