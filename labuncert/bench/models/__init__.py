from .answers import QueryAnswer
from .control import ControlLimits
from .holds import Hold, SourceCondition
from .measurements import Measurement, Result, Titre
from .samples import Material, Sample, Specification, Task

__all__ = [
    "ControlLimits",
    "Hold",
    "Material",
    "Measurement",
    "QueryAnswer",
    "Result",
    "Sample",
    "SourceCondition",
    "Specification",
    "Task",
    "Titre",
]
