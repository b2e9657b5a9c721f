"""Combining contributions, and expanding the result (GUM clauses 5 and 6, annex G)."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from .errors import InputError
from .errors import gettext_noop as _

DEFAULT_PROBABILITY = 0.9545

Key = TypeVar("Key", bound=Hashable)


def combine(
    contributions: Mapping[Key, float], correlations: Sequence[tuple[Key, Key, float]] = ()
) -> float:
    """The combined standard uncertainty of signed contributions c·u.

    >>> combine({"a": 3.0, "b": -4.0})
    5.0
    """
    if not correlations:
        return math.hypot(*contributions.values())
    # Scaled, so that squares neither overflow nor vanish.
    scale = max(map(abs, contributions.values())) or 1.0
    scaled = {key: value / scale for key, value in contributions.items()}
    terms = [value * value for value in scaled.values()]
    terms += [2 * r * scaled[a] * scaled[b] for a, b, r in correlations]
    return scale * math.sqrt(max(math.fsum(terms), 0.0))


def effective_dof(u: float, terms: Iterable[tuple[float, float]]) -> float:
    """Welch–Satterthwaite over (contribution, degrees of freedom) pairs."""
    if u == 0:
        return math.inf
    total = 0.0
    for term, dof in terms:
        if dof != math.inf:
            total += (term / u) ** 4 / dof
    return 1 / total if total else math.inf


def coverage_factor(p: float, dof: float) -> float:
    """Student's t for probability p, at the degrees of freedom cut down to a whole number.

    >>> round(coverage_factor(0.95, 4.9), 3)
    2.776
    """
    if not 0 < p < 1:
        raise InputError(_("The probability p must lie between 0 and 1, such as 0.95."))
    level, special = (1 + p) / 2, _special()
    if dof == math.inf:
        return float(special.ndtri(level))
    dof = whole_dof(dof)
    k = float(special.stdtrit(dof, level))
    # Far below one degree of freedom the inverse gives up silently.
    if dof < 1 and not math.isclose(special.stdtr(dof, k), level, rel_tol=1e-6):
        raise InputError(_("There are too few degrees of freedom (dof) for a coverage factor."))
    return k


def whole_dof(dof: float) -> float:
    """Finite degrees of freedom, cut down to a whole number unless below 1 (GUM G.4.1)."""
    # 1.9999999999 is 2 with rounding noise.
    return float(math.floor(dof + 1e-9 * min(dof, 1e3))) or dof


def probability_below(t: float, dof: float) -> float:
    """The share of Student's distribution below t, or of the normal one if dof is infinite."""
    if dof == math.inf:
        return math.erfc(-t / math.sqrt(2)) / 2
    return float(_special().stdtr(whole_dof(dof), t))


@cache
def _special() -> Any:
    """Imported late, because it is slow to load, and once, because even asking again is slow."""
    from scipy import special

    return special


def normal_probability(k: float) -> float:
    """The coverage that a fixed k gives for a normal distribution."""
    return math.erf(k / math.sqrt(2))


def check_correlations(
    correlations: Sequence[tuple[str, str, float]], names: Iterable[str]
) -> None:
    """Refuse coefficients that no real inputs could have."""
    known, seen = set(names), set()
    for a, b, r in correlations:
        for name in (a, b):
            if name not in known:
                raise InputError(_("A correlation names “%(name)s”, which is no input."), name=name)
        if a == b:
            raise InputError(_("A correlation needs two inputs, not %(a)s twice."), a=a)
        if frozenset((a, b)) in seen:
            raise InputError(_("The correlation of %(a)s and %(b)s is given twice."), a=a, b=b)
        if not -1 <= r <= 1:
            raise InputError(
                _("The correlation of %(a)s and %(b)s must lie from −1 to 1."), a=a, b=b
            )
        seen.add(frozenset((a, b)))
    if len(correlations) > 1:
        from numpy.linalg import eigvalsh

        if eigvalsh(correlation_matrix(correlations)[1])[0] < -1e-10:
            raise InputError(
                _("The correlations contradict each other: their matrix is not positive definite.")
            )


def correlation_matrix(
    correlations: Sequence[tuple[str, str, float]],
) -> tuple[list[str], list[list[float]]]:
    """The correlated inputs' names, and their matrix in that order."""
    names = list(dict.fromkeys(name for a, b, _r in correlations for name in (a, b)))
    known = {frozenset((a, b)): r for a, b, r in correlations}
    return names, [[known.get(frozenset((a, b)), float(a == b)) for b in names] for a in names]
