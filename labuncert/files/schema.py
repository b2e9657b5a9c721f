"""Strict schemas for JSON, with errors that name the key at fault."""

from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    ValidationError,
)

from labuncert.metrology.decimals import parse_decimal, plain
from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _

from .json_text import Repeated

MAX_FAULTS_SHOWN = 5


def _decimal(value: object) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal):
        raise InputError(_("A number is needed."))
    return parse_decimal(str(value))


def _positive(value: Decimal) -> Decimal:
    if value <= 0:
        raise InputError(_("The number must be above zero."))
    return value


def _not_negative(value: Decimal) -> Decimal:
    if value < 0:
        raise InputError(_("The number must not be negative."))
    return value


def _whole(value: object) -> int:
    number = _decimal(value)
    if number != number.to_integral_value():
        raise InputError(_("A whole number is needed."))
    return int(number)


Number = Annotated[Decimal, BeforeValidator(_decimal), PlainSerializer(plain, when_used="json")]
Positive = Annotated[Number, AfterValidator(_positive)]
NotNegative = Annotated[Number, AfterValidator(_not_negative)]
Whole = Annotated[int, BeforeValidator(_whole)]


class Schema(BaseModel):
    """A JSON object that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @classmethod
    def read(cls, data: object) -> Self:
        """Validate data, or raise an InputError that names the keys at fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            # A rule about the whole keeps its own message, which can be translated.
            if not first["loc"] and isinstance(
                cause := first.get("ctx", {}).get("error"), InputError
            ):
                raise cause from None
            faults = [_describe(fault) for fault in error.errors()[:MAX_FAULTS_SHOWN]]
            raise InputError("%(faults)s", faults=" ".join(faults)) from None


def _describe(fault: Any) -> str:
    if isinstance(fault["input"], Repeated):
        cause = "This key is given twice."
    elif fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    else:
        cause = {
            "extra_forbidden": "Unknown key.",
            "missing": "This key is required.",
            "model_type": "An object is needed.",
            "dict_type": "An object is needed.",
            "tuple_type": "A list is needed.",
        }.get(fault["type"], fault["msg"] + ".")
    path = ".".join(str(step)[:60] for step in fault["loc"])
    return f"{path}: {cause}" if path else cause
