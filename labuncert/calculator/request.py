"""What every kind of request has in common."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from labuncert.files.schema import Schema
from labuncert.metrology.errors import InputError


class Request(Schema):
    kind: str

    @abstractmethod
    def answer(self) -> dict[str, Any]: ...


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Name the request's key in an error of the mathematics."""
    try:
        yield
    except InputError as error:
        raise InputError("%(key)s: %(cause)s", key=key, cause=error) from None


def optional_float(number: Decimal | None) -> float | None:
    return None if number is None else float(number)
