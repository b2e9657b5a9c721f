"""The report on nonconforming work, which its page shows and its document stores."""

from typing import NotRequired

from typing_extensions import TypedDict

from labuncert.documents.bodies import Person

from ..corrective.bodies import ActionSummary


class ResultSummary(TypedDict):
    """A result's figures, decision on conformity and status, in words."""

    number: str
    reference: str
    statement: str
    decision: str | None
    status: str


class HeldResult(TypedDict):
    """A result that was held, and the one that replaces it, if any does."""

    sample: str
    old: ResultSummary
    new: ResultSummary | None


class NonconformitySummary(TypedDict):
    """What was found wrong, what rests on it, and what was done."""

    record: str
    source: str
    period: str
    description: str
    figures: str
    figures_applied: NotRequired[bool]
    opened_by: Person | None
    opened_at: str
    cause: str
    action: str
    count: int
    lots: list[str]
    verifications: list[str]
    documents: list[str]
    corrective_actions: NotRequired[list[ActionSummary]]


class NonconformityBody(NonconformitySummary):
    """A record of nonconforming work. `count` results were held, and long lists are cut short.

    `figures` are the corrected figures, and `figures_applied` says whether they were put in force.
    """

    results: list[HeldResult]
