"""What every kind of request has in common."""

from abc import abstractmethod
from decimal import Decimal
from typing import Any

from labuncert.files.schema import Schema


class Request(Schema):
    kind: str

    @abstractmethod
    def answer(self) -> dict[str, Any]: ...


def optional_float(number: Decimal | None) -> float | None:
    return None if number is None else float(number)
