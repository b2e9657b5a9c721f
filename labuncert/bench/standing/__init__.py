"""Whether a result stands: one question, answered from the records as they are now."""

from .examiner import Examiner, examine, examine_all
from .findings import Examination, Finding, Severity

__all__ = ["Examination", "Examiner", "Finding", "Severity", "examine", "examine_all"]
