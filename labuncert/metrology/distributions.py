"""Type B evaluation: from what a certificate states to a standard uncertainty."""

import math
from enum import StrEnum

# An error bound at P = 0.95 is read as this many standard uncertainties.
ERROR_BOUND_FACTOR = 1.96


class Distribution(StrEnum):
    """The probability distribution that is assumed for an input."""

    NORMAL = "normal"
    RECTANGULAR = "rectangular"
    TRIANGULAR = "triangular"
    ARCSINE = "arcsine"


# A half-width divided by these gives the standard uncertainty.
DIVISORS = {
    Distribution.RECTANGULAR: math.sqrt(3),
    Distribution.TRIANGULAR: math.sqrt(6),
    Distribution.ARCSINE: math.sqrt(2),
}
