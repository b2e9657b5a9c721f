"""What reports store of a corrective action."""

from typing_extensions import TypedDict


class ActionSummary(TypedDict):
    """A corrective action as a report prints it. `origin` is its hold or nonconforming work."""

    number: str
    origin: str
    plan: str
    owner: str
    due_on: str
    status: str
    work_done: str
    evidence: str
