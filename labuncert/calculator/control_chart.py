"""The `control-chart` request."""

import statistics
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from labuncert.files.schema import Number, Positive
from labuncert.metrology import control

from .request import Request
from .validation import MAX_VALUES


class ControlChartRequest(Request):
    """An X chart's limits, and the values that signal (Nordtest TR 569)."""

    values: list[Number] = Field(min_length=1, max_length=MAX_VALUES)
    centre: Number | None = None
    sigma: Positive | None = None
    estimate: control.Estimate | None = None
    ewma_weight: Annotated[Positive, Field(le=1)] | None = None

    @model_validator(mode="after")
    def _one_sigma(self) -> Self:
        if self.sigma is not None and self.estimate is not None:
            raise ValueError("Give either sigma or estimate, not both.")
        return self

    def answer(self) -> dict[str, Any]:
        centre = statistics.mean(self.values) if self.centre is None else self.centre
        sigma = self.sigma or control.estimate_sigma(self.values, self.estimate or "sd")
        signals = control.signals(self.values, centre, sigma)
        smoothed = self.ewma_weight and control.ewma(self.values, centre, sigma, self.ewma_weight)
        return {
            "centre": float(centre),
            "sigma": float(sigma),
            "warning": [float(centre + n * sigma) for n in (-2, 2)],
            "action": [float(centre + n * sigma) for n in (-3, 3)],
            "signals": {
                rule: [n for n, met in enumerate(signals, 1) if rule in met]
                for rule in control.RULES
            },
            "ewma": {"values": smoothed[0], "limits": smoothed[1]} if smoothed else None,
        }
