"""The calculator and imports."""

from contextlib import suppress
from typing import Any

from django.core.exceptions import ValidationError
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.calculator.dispatch import MAX_BYTES, calculate
from labuncert.core.models import Role
from labuncert.exchange.importing.kinds import KINDS, importer_for
from labuncert.exchange.importing.run import import_file
from labuncert.metrology.monte_carlo import MAX_TRIALS
from labuncert.studies.models import Study

from ..fields import File, Strict, key_of
from ..resources import LARGE, OBJECT, Endpoints, act
from .bench import method_code

_ONE_OR_MANY = {"oneOf": [OBJECT, {"type": "array", "items": OBJECT}]}


class Calc(Endpoints):
    max_bytes = MAX_BYTES

    @extend_schema(
        request={"application/json": _ONE_OR_MANY},
        responses={
            200: OpenApiResponse(_ONE_OR_MANY),
            400: OpenApiResponse(_ONE_OR_MANY, "A request has an error in its place."),
        },
    )
    def create(self, request: Request) -> Response:
        """The calculator: a request with a `kind`, or a list of them. See docs/calculator.md."""
        asked: Any = request.data
        if isinstance(asked, list) and sum(map(_trials, asked)) > 2 * MAX_TRIALS:
            raise ValidationError(f"A list may ask for {2 * MAX_TRIALS} trials in all.")
        found = calculate(asked)
        failed = any("error" in item for item in (found if isinstance(found, list) else [found]))
        return Response(found, 400 if failed else 200)


def _trials(request: Any) -> float:
    """A request that is over the limit by itself gets its own error."""
    with suppress(TypeError, KeyError, ValueError, AttributeError):
        trials = float(request["monte_carlo"].get("trials", 1e6))
        return trials if 0 < trials <= MAX_TRIALS else 0
    return 0


class NewImport(Strict):
    kind = serializers.ChoiceField(list(KINDS), default="readings")
    method = method_code(default=None)
    study = key_of(Study, default=None)
    upload = File()
    dry_run = serializers.BooleanField(default=False)
    dates = serializers.ChoiceField(["dmy", "mdy"], default=None)


class Imports(Endpoints):
    max_bytes = LARGE

    @act(Role.ANALYST, Role.METROLOGIST, body=NewImport, answers=OBJECT)
    def create(
        self, kind: str, upload: Any, dry_run: bool, dates: Any, **context: Any
    ) -> dict[str, Any]:
        """All of a spreadsheet, or none of it."""
        importer = importer_for(kind, self.by, **context)
        outcome = import_file(importer, upload.name, upload.read(), dry_run=dry_run, order=dates)
        if outcome.faults:
            raise ValidationError({"upload": [str(fault) for fault in outcome.faults]})
        return {
            "saved": not dry_run,
            "items": [{"line": line, "new": new} for line, new in outcome.lines],
            "skipped_rows": [number for number, _text in outcome.skipped],
            "unused_columns": outcome.ignored,
            "remarks": outcome.remarks,
        }
