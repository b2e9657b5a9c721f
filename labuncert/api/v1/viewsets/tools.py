"""The calculator and imports."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

from django.core.exceptions import ValidationError
from django.db import IntegrityError
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.calculator.dispatch import MAX_BYTES, calculate
from labuncert.core.accounts.access import allow
from labuncert.core.models import Role
from labuncert.core.records.database import unless_busy
from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.run import Outcome, import_file
from labuncert.metrology.monte_carlo import MAX_TRIALS

from ...fields import JSON_OBJECT
from ...idempotency import HEADER, earlier_answer, keep_answer
from ...schema import NO_IDEMPOTENCY_KEY, OBJECT_RESPONSE, PREFER
from ...viewsets import MAX_UPLOAD_BYTES, ServiceViewSet
from ..serializers import tools as serializers
from ..serializers.jobs import JobSerializer
from .jobs import may_be_job

_ONE_OR_MANY = {"oneOf": [JSON_OBJECT, {"type": "array", "items": JSON_OBJECT}]}


class CalculatorViewSet(ServiceViewSet):
    """Calculations that use no records and save none."""

    max_bytes = MAX_BYTES

    @extend_schema(
        request={"application/json": _ONE_OR_MANY},
        responses={
            200: OpenApiResponse(_ONE_OR_MANY),
            400: OpenApiResponse(_ONE_OR_MANY, "A request has an error in its place."),
        },
        parameters=[NO_IDEMPOTENCY_KEY],
    )
    def create(self, request: Request) -> Response:
        """The calculator: a request with a `kind`, or a list of them. See docs/calculator.md."""
        asked: Any = request.data
        if isinstance(asked, list) and sum(map(_trials, asked)) > 2 * MAX_TRIALS:
            raise ValidationError(f"A list may ask for {2 * MAX_TRIALS} trials in all.")
        answer = calculate(asked)
        failed = any("error" in item for item in (answer if isinstance(answer, list) else [answer]))
        return Response(answer, 400 if failed else 200)


def _trials(request: Any) -> float:
    """A request that is over the limit by itself gets its own error."""
    with suppress(TypeError, KeyError, ValueError, AttributeError):
        trials = float(request["monte_carlo"].get("trials", 1e6))
        return trials if 0 < trials <= MAX_TRIALS else 0
    return 0


class ImportViewSet(ServiceViewSet):
    """Imports from spreadsheets."""

    create_serializer_class = serializers.NewImportSerializer
    max_bytes = MAX_UPLOAD_BYTES

    @allow(Role.ANALYST, Role.METROLOGIST)
    @extend_schema(responses={201: OBJECT_RESPONSE, 202: JobSerializer}, parameters=[PREFER])
    @may_be_job("Import")
    def create(self, request: Request) -> Response:
        """Import all of a spreadsheet, or none of it."""
        if (answer := earlier_answer(request)) is None:
            answer = self._import(**self.arguments)
        return Response(answer, 201)

    def _import(self, kind: str, upload: Any, dry_run: bool, dates: Any, **context: Any) -> Any:
        """Not through `write`, which would hold the lock from start to end."""
        twin: list[Any] = []

        def keep(outcome: Outcome) -> None:
            # The same request, sent twice at once, may have been answered meanwhile.
            if (answer := earlier_answer(self.request)) is not None:
                twin.append(answer)
            else:
                keep_answer(self.request, self._answer(outcome, dry_run))

        importer = importer_for(kind, self.user, **context)
        outcome = import_file(
            importer, upload.name, upload.read(), dry_run=dry_run, order=dates, on_saved=keep
        )
        if outcome.faults:
            raise ValidationError({"upload": [str(fault) for fault in outcome.faults]})
        answer = twin[0] if twin else self._answer(outcome, dry_run)
        if self.request.headers.get(HEADER):
            # The lines have gained their findings since.
            with suppress(IntegrityError):
                unless_busy(lambda: keep_answer(self.request, answer), 0 if dry_run else 1)
        return answer

    @staticmethod
    def _answer(outcome: Outcome, dry_run: bool) -> dict[str, Any]:
        return {
            "saved": not dry_run,
            "items": [{"line": line, "new": new} for line, new in outcome.lines],
            "skipped_rows": [
                number
                for item in outcome.skipped
                if item.first
                for number in range(item.first, item.last + 1)
            ],
            "left_out": [asdict(item) | {"message": str(item)} for item in outcome.skipped],
            "unused_columns": outcome.ignored,
            "remarks": outcome.remarks,
        }
