"""What every kind of request has in common."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from labuncert.files.schema import Schema
from labuncert.metrology.errors import InputError


class Request(Schema):
    """One request to the calculator. Its `kind` says which."""

    kind: str

    @abstractmethod
    def answer(self) -> dict[str, Any]:
        """The answer's keys and figures. Raises InputError if the figures allow none."""


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Name the request's key in an error of the mathematics."""
    try:
        yield
    except InputError as error:
        raise InputError("%(key)s: %(cause)s", key=key, cause=error) from None


def optional_float(number: Decimal | None) -> float | None:
    """The number as a float, or None for None."""
    return None if number is None else float(number)
