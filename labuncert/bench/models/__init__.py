from .answers import QueryAnswer
from .authorisations import Authorisation
from .checks import CheckSchedule, IntermediateCheck
from .control import ControlLimits
from .customers import Customer, DifferenceLimit
from .holds import Hold, SourceCondition
from .measurements import Measurement, Result, Titre
from .orders import Order
from .points import Point
from .retests import Retest
from .samples import Material, Sample, Specification
from .worksheet import WorksheetRow

__all__ = [
    "Authorisation",
    "CheckSchedule",
    "ControlLimits",
    "Customer",
    "DifferenceLimit",
    "Hold",
    "IntermediateCheck",
    "Material",
    "Measurement",
    "Order",
    "Point",
    "QueryAnswer",
    "Result",
    "Retest",
    "Sample",
    "SourceCondition",
    "Specification",
    "Titre",
    "WorksheetRow",
]
