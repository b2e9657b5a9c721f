"""A measurement's snapshot: everything needed to show it, and to work it out again.

Stored as JSON with each titre and result. Keys may be added, with defaults, and never removed.
None stands for infinite degrees of freedom.
"""

from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from labuncert.metrology.certificates import Statement
from labuncert.metrology.distributions import Distribution

from .definition import Origin

# The edition of the software's rules. 1 is the first release's, whose snapshots do not name it.
RULES = 2

# (source record, stage, input). An empty record means the measurement itself.
Key = tuple[str, str, str]
Outcome = Literal["incomplete", "more needed", "failed", "mean", "median", "not assessed"]


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True)

    def dump(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)


class Portion(Stored):
    """Readings as typed. In a draft, some may still be missing."""

    readings: dict[str, str]
    measured_at: datetime | None = None
    excluded: str = ""


class Term(Stored):
    """An elementary contribution. Results that share its key share that error."""

    key: Key
    contribution: float
    dof: float | None = None


class Source(Stored):
    """The record behind an input, with its figures as they were."""

    record: str = ""
    label: str = ""
    description: str = ""
    certificate: str = ""
    issuer: str = ""
    valid_until: date | None = None
    statement: Statement | None = None
    # For a CRM or a titre.
    value: Decimal | None = None
    unit: str = ""
    # For a titre: its uncertainty, whole and in parts, and the value of its CRM.
    u: float = 0.0
    dof: float | None = None
    terms: tuple[Term, ...] = ()
    correlations: tuple[tuple[Key, Key, float], ...] = ()
    crm_value: tuple[Decimal, str] | None = None


class Quantity(Stored):
    symbol: str
    name: str
    unit: str = ""


class Cell(Stored):
    reading: str = ""
    error: Decimal | None = None
    corrected: Decimal | None = None


class Row(Stored):
    cells: tuple[Cell, ...]
    value: float | None = None
    excluded: str = ""


class Check(Stored):
    portions: int
    range: float
    critical_range: float
    passed: bool
    unit: str = ""


class Line(Quantity):
    origin: Origin | None = None  # None for an extra component
    value: float
    u: float
    dof: float | None = None
    distribution: Distribution = Distribution.NORMAL
    sensitivity: float | None = None
    contribution: float
    statement: Statement | None = None


class Budget(Stored):
    lines: tuple[Line, ...]
    correlations: tuple[tuple[str, str, float], ...] = ()
    u_b: float
    dof_b: float | None = None
    repeatability: Literal["scatter", "limit", "limit-mean", "none"]
    limit: float | None = None
    u_r: float
    dof_r: float | None = None


class Uncertainty(Stored):
    """From a budget, or validated: an expanded uncertainty, or an error bound held in U."""

    kind: Literal["budget", "expanded", "error-bound"]
    u: float
    dof: float | None = None
    p: float
    k: float
    U: float
    terms: tuple[Term, ...] = ()
    correlations: tuple[tuple[Key, Key, float], ...] = ()


class Reported(Stored):
    """The printed figures. With a `bound`, such as "<", the value is the limit that was passed."""

    value: str
    U: str | None = None
    bound: str = ""
    why: Literal["", "detection", "quantification", "range"] = ""


class Note(Stored):
    code: Literal["far-from-crm", "guidance", "no-limit"]
    params: dict[str, str] = {}


class Calculation(Stored):
    format: Literal[1]
    rules: int = 1
    measurand: Quantity
    formula: str
    columns: tuple[Quantity, ...]
    rows: tuple[Row, ...]
    parameters: tuple[tuple[Quantity, str], ...] = ()
    sources: dict[str, Source] = {}
    checks: tuple[Check, ...] = ()
    outcome: Outcome
    needed: int = 0
    value: float | None = None
    budget: Budget | None = None
    uncertainty: Uncertainty | None = None
    reported: Reported | None = None
    notes: tuple[Note, ...] = ()

    @property
    def portions_used(self) -> int:
        return sum(row.value is not None and not row.excluded for row in self.rows)

    @property
    def is_ordinary(self) -> bool:
        """Whether it is reported as a value with its uncertainty."""
        return self.reported is not None and self.reported.U is not None
