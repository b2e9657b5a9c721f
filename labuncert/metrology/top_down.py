"""Uncertainty from quality-control data (Nordtest TR 537)."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from .errors import InputError
from .errors import gettext_noop as _


class Reference(NamedTuple):
    """The bias against a CRM or in a proficiency round, and the u of that reference value.

    `s` and `n` describe the results behind the bias. They count only if it is the only reference.
    """

    bias: float
    u: float
    s: float | None = None
    n: int | None = None


class Estimate(NamedTuple):
    """u(bias), the combined u, and U with k = 2."""

    u_bias: float
    u: float
    U: float


def estimate(u_rw: float, references: Sequence[Reference]) -> Estimate:
    """Join within-laboratory reproducibility and bias. All figures are in one unit, or all in %.

    >>> estimate(12, [Reference(3, 4), Reference(-3, 4)])
    Estimate(u_bias=5.0, u=13.0, U=26.0)
    """
    if not references:
        raise InputError(_("The bias needs a CRM or a proficiency round."))
    if len(references) == 1:
        bias, u_reference, s, n = references[0]
        if s is None or n is None or n < 2:
            raise InputError(
                _("A single reference needs s and n, from two or more results. Or add another.")
            )
        u_bias = math.hypot(bias, s / math.sqrt(n), u_reference)
    else:
        root_mean_square = math.hypot(*(x.bias for x in references)) / math.sqrt(len(references))
        u_bias = math.hypot(root_mean_square, fmean(x.u for x in references))
    u = math.hypot(u_rw, u_bias)
    return Estimate(u_bias, u, 2 * u)
