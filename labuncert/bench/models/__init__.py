from .answers import QueryAnswer
from .control import ControlLimits
from .holds import Hold, SourceCondition
from .measurements import Measurement, Result, Titre
from .orders import Order
from .points import Point
from .samples import Material, Sample, Specification

__all__ = [
    "ControlLimits",
    "Hold",
    "Material",
    "Measurement",
    "Order",
    "Point",
    "QueryAnswer",
    "Result",
    "Sample",
    "SourceCondition",
    "Specification",
    "Titre",
]
