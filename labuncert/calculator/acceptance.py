"""The `acceptance` request."""

from dataclasses import asdict
from typing import Any

from pydantic import Field, StrictBool

from labuncert.files.schema import Number, Positive
from labuncert.metrology.acceptance import MAX_RESULTS, accept

from .request import Request


class AcceptanceRequest(Request):
    results: list[Number] = Field(max_length=MAX_RESULTS)
    limit: Positive | None
    relative: StrictBool = False
    costly: StrictBool = False

    def answer(self) -> dict[str, Any]:
        return asdict(accept(self.results, self.limit, relative=self.relative, costly=self.costly))
