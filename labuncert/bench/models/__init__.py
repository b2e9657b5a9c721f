from .holds import Hold
from .measurements import Measurement, Result, Titre
from .samples import Material, Sample, Specification, Task

__all__ = ["Hold", "Material", "Measurement", "Result", "Sample", "Specification", "Task", "Titre"]
