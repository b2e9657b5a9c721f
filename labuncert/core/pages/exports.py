"""Any list as a spreadsheet, streamed."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, tzinfo
from decimal import Decimal
from itertools import chain
from operator import attrgetter
from typing import Any

from django.db.models import Model, QuerySet
from django.http import StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.utils import timezone, translation
from django.utils.formats import get_format
from django.utils.http import content_disposition_header
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from labuncert.files.writing import XLSX, Cell, csv_chunks, xlsx_chunks

from ..accounts.access import Request
from ..fields import DecimalText
from ..jobs import progress
from ..jobs.pages import in_background
from ..records.database import in_chunks

_MOST_AT_ONCE = 2000
FORMATS = {"csv": "text/csv; charset=utf-8", "xlsx": XLSX}
# A field's name, or a heading with what gives its cell.
Column = str | tuple[Any, Callable[[Any], Any]]


def export(queryset: QuerySet[Any], columns: Sequence[Column], kind: str) -> StreamingHttpResponse:
    """A queryset's columns as a download. `kind` is "csv" or "xlsx"."""

    def rows() -> Iterator[list[Cell]]:
        readers = [_reader(queryset.model, column) for column in columns]
        yield [str(capfirst(heading)) for heading, _read in readers]
        zone = timezone.get_current_timezone()
        for record in chain.from_iterable(in_chunks(queryset)):
            yield [_cell(read(record), zone) for _heading, read in readers]

    name = f"{queryset.model._meta.model_name}-{timezone.localdate()}"
    return spreadsheet(_counted(rows()), name, kind)


def export_page(
    request: Request, queryset: QuerySet[Any], columns: Sequence[Column], kind: str
) -> HttpResponseBase:
    """As `export`, but a worker makes a large file while its user sees the progress."""
    title = f"{_('Export this list')}: {queryset.model._meta.verbose_name}, {kind.upper()}"
    if job := in_background(request, title, queryset.order_by()[_MOST_AT_ONCE:].exists):
        return job
    if progress.is_job():
        progress.start(_("Writing the file"), queryset.count())
    return export(queryset, columns, kind)


def _counted(rows: Iterable[Sequence[Cell]]) -> Iterator[Sequence[Cell]]:
    for number, row in enumerate(rows):
        # The first is the header.
        progress.advance(min(number, 1))
        yield row


def spreadsheet(rows: Iterable[Sequence[Cell]], name: str, kind: str) -> StreamingHttpResponse:
    """Rows as a streamed download, the first being the header. `kind` is "csv" or "xlsx"."""
    language, zone = translation.get_language(), timezone.get_current_timezone()

    def chunks() -> Iterator[bytes]:
        # The request's own language and zone have ended by the time this runs.
        with translation.override(language), timezone.override(zone):
            yield from (
                xlsx_chunks(rows)
                if kind == "xlsx"
                else csv_chunks(rows, get_format("DECIMAL_SEPARATOR"))
            )

    disposition = content_disposition_header(True, f"{name}.{kind}")
    return StreamingHttpResponse(
        chunks(), FORMATS[kind], headers={"Content-Disposition": disposition}
    )


def _reader(model: type[Model], column: Column) -> tuple[Any, Callable[[Any], Any]]:
    if not isinstance(column, str):
        return column
    field: Any = model._meta.get_field(column)

    if field.choices:
        names = {value: str(name) for value, name in field.flatchoices}
        return field.verbose_name, lambda record: names.get(value := getattr(record, column), value)
    if isinstance(field, DecimalText):
        return field.verbose_name, lambda record: (x := getattr(record, column)) and Decimal(x)
    return field.verbose_name, attrgetter(column)


def _cell(value: Any, zone: tzinfo) -> Cell:
    if value is None or type(value) is str:
        return value
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, datetime):
        return value.astimezone(zone).replace(tzinfo=None, microsecond=0)
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return value if isinstance(value, Cell) else str(value)
