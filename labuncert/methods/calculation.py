"""A measurement's snapshot: everything needed to show it, and to work it out again.

Stored as JSON with each titre and result. Keys may be added, with defaults, and never removed.
None stands for infinite degrees of freedom.
"""

import math
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict

from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.combination import normal_probability, whole_dof
from labuncert.metrology.distributions import Distribution

from .stages import Origin

# The edition of the software's rules. 1 is the first release's, whose snapshots do not name it.
# 3 differs from 2 only for a value that is beyond its method's range by less than its U.
RULES = 3

# (source record, stage, input). An empty record means the measurement itself.
Key = tuple[str, str, str]
Outcome = Literal[
    "incomplete", "more needed", "failed", "mean", "median", "not assessed", "derived", "fitted"
]
# Typed before a reading that is known only to be below its number.
LESS_THAN = "<"
# Begins the record of a source that stands in for a real one, in a trial calculation.
TRIAL = "trial:"


class Stored(BaseModel):
    """An immutable part of a snapshot."""

    model_config = ConfigDict(frozen=True)

    def dump(self) -> dict[str, Any]:
        """Its JSON to store, without the keys that have their defaults."""
        return self.model_dump(mode="json", exclude_defaults=True)


def number_in(reading: str) -> Decimal:
    """The number of a stored reading. For "<0.01" it is the bound."""
    return Decimal(reading.removeprefix(LESS_THAN))


class Taken(Stored):
    """Who took a reading, by their key and their name at the time, and when."""

    by: int
    name: str
    at: datetime


class Portion(Stored):
    """Readings as typed. In a draft, some may still be missing."""

    readings: dict[str, str]
    measured_at: datetime | None = None
    excluded: str = ""
    # By symbol, for the readings that were on record before the test was finished.
    taken: dict[str, Taken] = {}

    @property
    def figures(self) -> dict[str, tuple[bool, Decimal]]:
        """The readings in a form to compare, in which 31.5 is 31.50 but not <31.5."""
        return {s: (x.startswith(LESS_THAN), number_in(x)) for s, x in self.readings.items()}


class Term(Stored):
    """An elementary contribution. Results that share its key share that error."""

    key: Key
    contribution: float
    dof: float | None = None
    # The curve whose s it rests on. All such terms are one in Welch–Satterthwaite's sum.
    pool: str = ""


class Uncorrected(Stored):
    """By how much one certificate's uncorrected errors of indication raise a value."""

    record: str
    label: str
    contribution: float


Part = TypeVar("Part", Term, Uncorrected)


def scaled(parts: Iterable[Part], factor: float) -> tuple[Part, ...]:
    """The same contributions, to a quantity that is `factor` times as large."""
    return tuple(
        part.model_copy(update={"contribution": factor * part.contribution}) for part in parts
    )


class Quantity(Stored):
    """A quantity's symbol, name and unit."""

    symbol: str
    name: str
    unit: str = ""


class FittedCurve(Stored):
    """A calibration curve: its standards, the fit, and its limits (DIN 32645) in the unit of x.

    `mandel` is Mandel's statistic and its critical value, where a line can be tested.
    """

    signal: Quantity
    x: tuple[float, ...]
    y: tuple[float, ...]
    degree: int
    # Each as its value and u, from b₀ on.
    coefficients: tuple[tuple[float, float], ...]
    residuals: tuple[float, ...]
    s: float
    dof: float
    mandel: tuple[float, float] | None = None
    critical: float | None = None
    detection: float | None = None
    quantification: float | None = None

    @property
    def lowest(self) -> float:
        """The x below which a result is reported only as less than that.

        A standard of zero is no such bound: with no quantification limit, the next one is.
        """
        least = min(self.x)
        # An exact fit leaves a limit that is only the floats' noise.
        if self.quantification and self.quantification > 1e-9 * abs(self.highest):
            return max(least, self.quantification)
        return least or min(x for x in self.x if x)

    @property
    def highest(self) -> float:
        """The x of the top standard."""
        return max(self.x)


class Source(Stored):
    """The record behind an input, with its figures as they were."""

    record: str = ""
    label: str = ""
    description: str = ""
    certificate: str = ""
    issuer: str = ""
    valid_until: date | None = None
    statement: StatedUncertainty | None = None
    # For a CRM, or another measurement. A curve's is its mean standard.
    value: Decimal | None = None
    unit: str = ""
    # For a measurement: its uncertainty, whole and in parts, and the value of its CRM. A titre's
    # or blank's uncorrected errors are kept out of the rest, as they may cancel the sample's.
    u: float = 0.0
    dof: float | None = None
    terms: tuple[Term, ...] = ()
    correlations: tuple[tuple[Key, Key, float], ...] = ()
    crm_value: tuple[Decimal, str] | None = None
    uncorrected: tuple[Uncorrected, ...] = ()
    curve: FittedCurve | None = None


def certificate_key(name: str) -> str:
    """Where a characterised instrument's certificate is kept, beside its characterisation."""
    return f"{name} (certificate)"


def sources_of(sources: Mapping[str, Source], symbol: str) -> list[Source]:
    """An input's source, and after a characterisation any certificate in force with it."""
    return [sources[key] for key in (symbol, certificate_key(symbol)) if key in sources]


def source_of_errors(sources: Mapping[str, Source], symbol: str) -> Source | None:
    """The source that lists a reading's errors of indication, if any does."""
    for source in sources_of(sources, symbol):
        if source.statement and source.statement.errors:
            return source
    return None


class Cell(Stored):
    """A reading as typed, its error of indication, and its corrected value if that was used."""

    reading: str = ""
    error: Decimal | None = None
    corrected: Decimal | None = None


class Row(Stored):
    """A portion's readings, its result once they are complete, and any reason for excluding it."""

    cells: tuple[Cell, ...]
    value: float | None = None
    excluded: str = ""

    @property
    def is_bound(self) -> bool:
        """Whether its value is only an upper bound, after a reading such as "<0.01"."""
        return any(cell.reading.startswith(LESS_THAN) for cell in self.cells)


class Check(Stored):
    """The range of the first `portions` results against their critical range (ISO 5725-6)."""

    portions: int
    range: float
    critical_range: float
    passed: bool
    unit: str = ""


class Line(Quantity):
    """A line of a budget. `value` and `u` are in `unit`; `contribution` is in the result's."""

    origin: Origin | None = None  # None for an extra component
    value: float
    u: float
    dof: float | None = None
    distribution: Distribution = Distribution.NORMAL
    sensitivity: float | None = None
    contribution: float
    statement: StatedUncertainty | None = None
    # In format 2: the key of its error, unless it comes from another measurement.
    key: Key | None = None
    # The method gives it no uncertainty, and does not say that it is exact.
    unstated: bool = False
    # For a component that a certificate adds: the instrument's code, and either the symbol of
    # the reading that it calibrates, or the certificate whose uncorrected errors it holds.
    instrument: str = ""
    calibrates: str = ""
    errors_of: str = ""


class Budget(Stored):
    """An uncertainty budget, with its type B part `u_b` and its repeatability `u_r`.

    These and the repeatability `limit` are in the result's unit.
    """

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
    # The coverage interval, where it is not y ± U.
    ends: tuple[float, float] | None = None

    @property
    def coverage_dof(self) -> float | None:
        """The degrees of freedom that gave k. None if they are infinite, or k is fixed."""
        fixed = math.isclose(self.p, normal_probability(self.k), rel_tol=1e-12)
        return None if self.dof is None or fixed else whole_dof(self.dof)


class Reported(Stored):
    """The printed figures. With a `bound`, such as "<", the value is the limit that was passed."""

    value: str
    U: str | None = None
    bound: str = ""
    why: Literal["", "detection", "quantification", "range", "curve", "standards", "reading"] = ""
    # The ends of an interval that is not symmetric. They are printed in place of ± U.
    ends: tuple[str, str] | None = None


class Note(Stored):
    """A remark on a calculation, as a code and the parameters of its text."""

    code: Literal[
        "beyond-bound",
        "beyond-points",
        "beyond-range",
        "curved",
        "far-from-crm",
        "guidance",
        "insensitive",
        "no-limit",
        "not-calibrated",
        "not-characterised",
        "not-evaluated",
        "one-portion",
        "source-not-evaluated",
        "uncorrected",
        "unstated",
    ]
    params: dict[str, str] = {}


class Calculation(Stored):
    """A titre's or result's readings, sources, checks, value, budget and printed figures.

    `format` is that of its method's file, `rules` is the edition of the software's rules, and
    `needed` counts further portions. A curve's value and budget are those of its mean standard.
    """

    format: Literal[1, 2]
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
    curve: FittedCurve | None = None

    @property
    def follows_todays_rules(self) -> bool:
        """Whether today's edition of the rules is sure to give the same from the same sources."""
        beyond_range = self.reported is not None and self.reported.why == "range"
        return self.rules == RULES or (self.rules == 2 and not beyond_range)

    @property
    def portions_used(self) -> int:
        """How many portions are complete and not excluded."""
        return sum(row.value is not None and not row.excluded for row in self.rows)

    @property
    def is_ordinary(self) -> bool:
        """Whether it is reported as a value with its uncertainty. The first release's 0 is none."""
        return self.reported is not None and self.reported.U not in (None, "0")
