from labuncert.bench.models import ControlLimits

from .buyers import BuyerResult
from .corrective import CorrectiveAction
from .lots import Lot
from .mailings import Mailing
from .nonconformity import Nonconformity
from .proficiency import ProficiencyRound, ProficiencyScore

__all__ = [
    "BuyerResult",
    "ControlLimits",
    "CorrectiveAction",
    "Lot",
    "Mailing",
    "Nonconformity",
    "ProficiencyRound",
    "ProficiencyScore",
]
