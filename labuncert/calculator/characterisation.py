"""The `characterisation` request."""

from dataclasses import asdict
from typing import Any, Self

from pydantic import Field, model_validator

from labuncert.files.schema import Number, Positive, Schema
from labuncert.metrology.budget import MAX_INPUTS
from labuncert.metrology.characterisation import Conversion

from .request import Request


class QuantityRequest(Schema):
    """The measured or the influence quantity: its name, its value and its deviation."""

    name: str | None = None
    value: Number | None = None
    deviation: Number


class CoefficientsRequest(Schema):
    """The instrument's coefficients, given in place of a formula."""

    beta: Number
    beta_2: Number
    alpha: Number
    sensitivity: Number | None = None


class FullScaleRequest(Schema):
    """The measured value at full scale, and the instrument's output there."""

    measured: Positive
    output: Positive


class CharacterisationRequest(Request):
    """An instrument's errors and type B uncertainty, from its conversion equation."""

    formula: str | None = None
    constants: dict[str, Number] = Field({}, max_length=MAX_INPUTS)
    coefficients: CoefficientsRequest | None = None
    measured: QuantityRequest
    influence: QuantityRequest
    full_scale: FullScaleRequest | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.formula is None) == (self.coefficients is None):
            raise ValueError("Give either formula or coefficients.")
        for key, item in (("measured", self.measured), ("influence", self.influence)):
            if self.formula is not None and None in (item.name, item.value):
                raise ValueError(f"{key}: With a formula, give its name and value.")
        return self

    def answer(self) -> dict[str, Any]:
        typed, scale = self.coefficients, self.full_scale
        conversion = Conversion(
            self.measured.name or "",
            self.influence.name or "",
            self.formula or "",
            tuple(self.constants.items()),
            (typed.beta, typed.beta_2, typed.alpha, typed.sensitivity) if typed else None,
            (scale.measured, scale.output) if scale else None,
        )
        conversion.check()
        coefficients = conversion.at(
            float(self.measured.value or 0), float(self.influence.value or 0)
        )
        dx, d_eta = float(self.measured.deviation), float(self.influence.deviation)
        u_b = coefficients.u_b(dx, d_eta)
        return asdict(coefficients) | {
            "nonlinearity": coefficients.nonlinearity(dx),
            "multiplicative": coefficients.multiplicative(dx, d_eta),
            "additive": coefficients.additive(d_eta),
            "u_b": u_b,
            "u_b_measured": conversion.in_measured_units(u_b, coefficients),
        }
