"""Scores in a proficiency test, and a robust consensus (ISO 13528)."""

import math
import statistics
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from .decimals import to_decimal
from .errors import InputError
from .errors import gettext_noop as _

MIN_PARTICIPANTS = 3
MAX_ITERATIONS = 1000

Signal = Literal["acceptable", "warning", "action"]


class Figure(NamedTuple):
    """A value, with its expanded uncertainty if it has one."""

    value: Decimal
    U: Decimal | None = None
    k: Decimal = Decimal(2)

    @property
    def u(self) -> Decimal | None:
        """The standard uncertainty."""
        return None if self.U is None else self.U / self.k


class Consensus(NamedTuple):
    """Algorithm A's robust mean x*, with U = 2·1.25·s*/√p, and its standard deviation s*."""

    assigned: Figure
    s: Decimal


class Scores(NamedTuple):
    """One result's scores. A score is None if a figure that it needs is lacking."""

    z: Decimal | None
    z_prime: Decimal | None
    zeta: Decimal | None
    En: Decimal | None


def consensus(values: Sequence[Decimal]) -> Consensus:
    """Algorithm A (annex C). s* is 0 if so many results are equal that it shrinks to nothing."""
    if len(values) < MIN_PARTICIPANTS:
        raise InputError(
            _("A consensus needs %(least)s or more results, and there are %(count)s."),
            least=MIN_PARTICIPANTS,
            count=len(values),
        )
    median = statistics.median(values)
    # As deviations, so that close results lose no digits in binary.
    deviations = [float(value - median) for value in values]
    first = s = 1.483 * statistics.median(map(abs, deviations)) or statistics.stdev(deviations)
    shift = 0.0
    for _iteration in range(MAX_ITERATIONS):
        before = f"{float(median) + shift:.2e} {s:.2e}"
        clipped = [min(max(x, shift - 1.5 * s), shift + 1.5 * s) for x in deviations]
        shift = statistics.fmean(clipped)
        s = 1.134 * math.dist(clipped, [shift] * len(clipped)) / math.sqrt(len(clipped) - 1)
        if s <= first * 1e-9:
            shift = s = 0.0
            break
        if f"{float(median) + shift:.2e} {s:.2e}" == before:
            break
    if not math.isfinite(s):
        raise OverflowError
    expanded = to_decimal(2 * 1.25 * s / math.sqrt(len(values)))
    return Consensus(Figure(median + to_decimal(shift), expanded), to_decimal(s))


def scores(result: Figure, assigned: Figure, sigma: Decimal | None) -> Scores:
    """z, z′, ζ and E_n (clause 9). They are decimals, so that one on a limit is not beyond it.

    >>> scores(Figure(Decimal("65.2")), Figure(Decimal("64.9")), Decimal("0.1")).z
    Decimal('3')
    """

    def over(*parts: Decimal | None) -> Decimal | None:
        known = [part for part in parts if part is not None]
        if len(known) < len(parts) or not any(known):
            return None
        return (result.value - assigned.value) / sum((x * x for x in known), Decimal()).sqrt()

    return Scores(
        over(sigma), over(sigma, assigned.u), over(result.u, assigned.u), over(result.U, assigned.U)
    )


def prefers_z_prime(assigned: Figure, sigma: Decimal) -> bool:
    """Whether the assigned value is too uncertain for z: u_pt > 0.3·σ_pt."""
    return assigned.u is not None and assigned.u > Decimal("0.3") * sigma


def signal(name: str, score: Decimal) -> Signal:
    """What a score calls for. `name` is its field in `Scores`."""
    if name == "En":
        return "action" if abs(score) > 1 else "acceptable"
    if abs(score) >= 3:
        return "action"
    return "warning" if abs(score) > 2 else "acceptable"
