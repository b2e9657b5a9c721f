from .measurements import Measurement, Result, Titre
from .samples import Material, Sample, Task

__all__ = ["Material", "Measurement", "Result", "Sample", "Task", "Titre"]
