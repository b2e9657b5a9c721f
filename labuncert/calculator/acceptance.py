"""The `acceptance` request."""

from dataclasses import asdict
from typing import Any

from pydantic import Field, StrictBool

from labuncert.files.schema import Number, Positive
from labuncert.metrology.acceptance import MAX_RESULTS, accept

from .request import Request


class AcceptanceRequest(Request):
    """Whether parallel results agree, and the final result if they do (ISO 5725-6)."""

    results: list[Number] = Field(max_length=MAX_RESULTS)
    limit: Positive | None
    relative: StrictBool = False
    costly: StrictBool = False

    def answer(self) -> dict[str, Any]:
        return asdict(accept(self.results, self.limit, relative=self.relative, costly=self.costly))
