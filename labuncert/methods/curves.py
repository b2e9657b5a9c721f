"""Calibration curves in methods: fitting the standards, and reading samples off them."""

import math
from collections.abc import Sequence
from functools import lru_cache

from labuncert.metrology import curve, linearity
from labuncert.metrology.errors import InputError, gettext_noop

from .calculation import FittedCurve, Key, Quantity, Source, Term, scaled


def fit_standards(
    x: Sequence[float], y: Sequence[float], degree: int, signal: Quantity
) -> FittedCurve:
    """The curve through the standards. Raises InputError if no sample could be read off it."""
    fitted = curve.fit(x, y, degree)
    fitted.invert(fitted.predict(fitted.centre).value)
    mandel = linearity.mandel(x, y) if degree == 1 else None
    limits = linearity.limits(fitted) if degree == 1 else None
    too_scattered = limits and fitted.s and (limits.quantification or math.inf) >= max(x)
    if too_scattered:
        raise InputError(
            gettext_noop(
                "The standards scatter so much that the quantification limit is above the top "
                "one. Check their readings, or add more standards."
            )
        )
    return FittedCurve(
        signal=signal,
        x=tuple(x),
        y=tuple(y),
        degree=degree,
        coefficients=tuple((b.value, b.u) for b in fitted.coefficients),
        residuals=fitted.residuals,
        s=fitted.s,
        dof=fitted.dof,
        # JSON has no infinity, which an exact parabola gives.
        mandel=mandel and (min(mandel.statistic, 1e15), mandel.critical),
        **(limits._asdict() if limits else {}),
    )


def refitted(stored: FittedCurve) -> curve.Curve:
    """A stored curve, in the form that samples are read off."""
    return _fit(stored.x, stored.y, stored.degree)


_fit = lru_cache(maxsize=64)(curve.fit)


def read_off(source: Source, signal: float, count: int = 1) -> curve.Reading:
    """The x, in the curve's unit, for the mean of `count` readings."""
    if source.curve is None:
        raise ValueError(f"{source.record} is no curve.")
    return refitted(source.curve).invert(signal, count)


def coefficient_key(curve_record: str, n: int) -> Key:
    """The key of the error of a curve's nth independent coefficient."""
    return curve_record, "", f"(coefficient {n})"


def scatter_key(symbol: str) -> Key:
    """The key of a sample's own scatter about the curve that serves this input."""
    return "", "", f"({symbol}, scatter about the curve)"


def terms_at(source: Source, symbol: str, signal: float, count: int) -> tuple[Term, ...]:
    """The contributions to a sample's x, in the curve's unit.

    The standards' own uncertainty counts in proportion, as it is for the mean standard.
    """
    reading = read_off(source, signal, count)
    parts = {coefficient_key(source.record, n): x for n, x in enumerate(reading.shared)}
    parts[scatter_key(symbol)] = reading.own
    dof = source.curve and source.curve.dof
    fit = (Term(key=key, contribution=x, dof=dof, pool=source.record) for key, x in parts.items())
    share = reading.value / float(source.value) if source.value else 0.0
    return *fit, *scaled(source.terms, share)
