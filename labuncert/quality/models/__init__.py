from labuncert.bench.models import ControlLimits

from .buyers import BuyerResult
from .lots import Lot
from .nonconformity import Nonconformity
from .proficiency import ProficiencyRound, ProficiencyScore

__all__ = [
    "BuyerResult",
    "ControlLimits",
    "Lot",
    "Nonconformity",
    "ProficiencyRound",
    "ProficiencyScore",
]
