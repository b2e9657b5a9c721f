"""The stored body of a software validation."""

from typing_extensions import TypedDict


class ComparedFigure(TypedDict):
    """A published figure, and what this installation computes for it."""

    source: str
    symbol: str
    published: str
    computed: float | None
    tolerance: str
    passed: bool


class SoftwareValidationBody(TypedDict):
    """A software validation. `versions` pairs each program or library with its version."""

    rows: list[ComparedFigure]
    passed: bool
    versions: list[list[str]]
