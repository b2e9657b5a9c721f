"""Sends each request to its kind."""

import math
from typing import Any

from labuncert.metrology.errors import InputError

from .acceptance import AcceptanceRequest
from .assurance import ProficiencyRequest, SamplingRequest, TopDownRequest
from .budget import BudgetRequest
from .chain import ChainRequest
from .characterisation import CharacterisationRequest
from .conformity import ConformityRequest
from .control_chart import ControlChartRequest
from .curve import CurveRequest
from .request import Request
from .validation import ErrorBoundRequest, NormalityRequest, PrecisionRequest, TruenessRequest
from .verification import VerificationRequest

MAX_REQUESTS = 10_000
MAX_BYTES = 10_000_000

KINDS: dict[str, type[Request]] = {
    "budget": BudgetRequest,
    "acceptance": AcceptanceRequest,
    "conformity": ConformityRequest,
    "verification": VerificationRequest,
    "precision": PrecisionRequest,
    "trueness": TruenessRequest,
    "error-bound": ErrorBoundRequest,
    "normality": NormalityRequest,
    "characterisation": CharacterisationRequest,
    "control-chart": ControlChartRequest,
    "chain": ChainRequest,
    "curve": CurveRequest,
    "proficiency": ProficiencyRequest,
    "top-down": TopDownRequest,
    "sampling": SamplingRequest,
}


def calculate(request: object) -> Any:
    """Answer a request, or a list of them. A bad one gets {"error": …} in its place.

    >>> calculate({"kind": "acceptance", "results": [64.88, 64.66], "limit": 0.4})["value"]
    64.77
    """
    if not isinstance(request, list):
        return _answer(request)
    if len(request) > MAX_REQUESTS:
        return {"error": f"Too many requests: the limit is {MAX_REQUESTS}."}
    return [_answer(item) for item in request]


def _answer(request: object) -> Any:
    if not isinstance(request, dict):
        return {"error": "A request must be a JSON object with a kind."}
    kind = request.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        unknown = f"“{kind[:60]}” is unknown. " if isinstance(kind, str) else ""
        return {"error": f"kind: {unknown}Give one of: {', '.join(KINDS)}."}
    try:
        return _with_nulls(KINDS[kind].read(request).answer())
    except InputError as error:
        return {"error": str(error)}
    except OverflowError:
        return {"error": "The figures are too large to work with (overflow)."}


def _with_nulls(value: Any) -> Any:
    """JSON has no infinity: null stands for it, and for what does not exist."""
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
