"""The `curve` request."""

from statistics import fmean
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from labuncert.files.schema import Number, Positive, Schema, Whole
from labuncert.metrology import chain, curve, linearity
from labuncert.metrology.budget import MAX_READINGS

from .request import Request, at_key

MAX_SAMPLES = 200


class SampleRequest(Schema):
    """A sample's readings. With a weighted curve, it gives the weight or u of one reading."""

    readings: list[Number] = Field(min_length=1, max_length=MAX_READINGS)
    weight: Positive | None = None
    u: Positive | None = None

    def read_off(self, fitted: curve.Curve) -> curve.Reading:
        """Its x, with that figure's contributions."""
        weight = float(self.u) ** -2 if self.u else float(self.weight or 1)
        return fitted.invert(fmean(map(float, self.readings)), len(self.readings), weight)


class CurveRequest(Request):
    """A calibration curve, with the samples and predictions that are read off it."""

    x: list[Number] = Field(max_length=curve.MAX_STANDARDS)
    y: list[Number] = Field(max_length=curve.MAX_STANDARDS)
    degree: Whole = Field(1, ge=1, le=2)
    weights: list[Positive] | None = Field(None, max_length=curve.MAX_STANDARDS)
    u_y: list[Positive] | None = Field(None, max_length=curve.MAX_STANDARDS)
    samples: list[SampleRequest] = Field([], max_length=MAX_SAMPLES)
    at: list[Number] = Field([], max_length=curve.MAX_STANDARDS)
    alpha: Annotated[Number, Field(gt=0, lt=0.5)] | None = None

    @model_validator(mode="after")
    def _weights_match(self) -> Self:
        if self.weights is not None and self.u_y is not None:
            raise ValueError("Give either weights or u_y, not both.")
        for name in ("y", "weights", "u_y"):
            if (listed := getattr(self, name)) is not None and len(listed) != len(self.x):
                raise ValueError(f"{name}: It has {len(listed)} values, and x has {len(self.x)}.")
        for n, sample in enumerate(self.samples):
            if (bool(sample.weight), bool(sample.u)) != (bool(self.weights), bool(self.u_y)):
                raise ValueError(
                    f"samples.{n}: Give a weight if the curve has weights, u if it has u_y, and "
                    "otherwise neither."
                )
        return self

    def answer(self) -> dict[str, Any]:
        x, y = list(map(float, self.x)), list(map(float, self.y))
        weights = [float(u) ** -2 for u in self.u_y or ()] or list(map(float, self.weights or ()))
        with at_key("x"):
            fitted = curve.fit(x, y, self.degree, weights or None, known=bool(self.u_y))
        samples = []
        for n, sample in enumerate(self.samples):
            with at_key(f"samples.{n}"):
                samples.append(sample.read_off(fitted))
        keyed: list[dict[object, float]] = [
            {**dict(enumerate(sample.shared)), f"sample {n}": sample.own}
            for n, sample in enumerate(samples)
        ]
        mandel = limits = None
        if self.degree == 1 and not weights:
            alpha = float(self.alpha or curve.DEFAULT_ALPHA)
            mandel, limits = linearity.mandel(x, y, alpha), linearity.limits(fitted, alpha)
        lowest = max(min(x), (limits and limits.quantification) or min(x))
        return {
            "coefficients": list(map(_figure, fitted.coefficients)),
            "s": fitted.s,
            "dof": fitted.dof,
            "chi2": fitted.squares if self.u_y else None,
            "residuals": fitted.residuals,
            "samples": [
                _figure(sample) | {"less_than": lowest if sample.value < lowest else None}
                for sample in samples
            ],
            "correlations": [[chain.correlation(a, b) for b in keyed] for a in keyed],
            "at": [_figure(fitted.predict(float(point))) for point in self.at],
            "mandel": mandel and mandel._asdict(),
            "limits": limits and limits._asdict(),
        }


def _figure(reading: curve.Reading) -> dict[str, float | None]:
    return {"value": reading.value, "u": reading.u}
