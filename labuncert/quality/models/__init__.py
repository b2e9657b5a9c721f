from labuncert.bench.models import ControlLimits

from .buyers import BuyerResult
from .lots import Lot
from .mailings import Mailing
from .nonconformity import Nonconformity
from .proficiency import ProficiencyRound, ProficiencyScore

__all__ = [
    "BuyerResult",
    "ControlLimits",
    "Lot",
    "Mailing",
    "Nonconformity",
    "ProficiencyRound",
    "ProficiencyScore",
]
