"""Which samples a worksheet lists, and their rows as HTML."""

from collections import defaultdict
from datetime import timedelta
from functools import partial
from typing import NamedTuple

from django.db.models import Prefetch
from django.template.loader import get_template
from django.utils import timezone
from django.utils.safestring import mark_safe

from labuncert.core.models import User
from labuncert.methods.models import MethodVersion

from . import selectors, sheet
from .kept import kept
from .models import Hold, Result, Sample

ROWS = 40
MOST_LISTED = 200
SHIFT = timedelta(hours=12)


class _Listing(NamedTuple):
    """Why a sample is listed, and all else that its rows depend on beside its own records."""

    sample: int
    results: tuple[int, ...]
    order: int | None
    order_state: tuple[str, str] | None
    # Kept readings show whether they are the viewer's own.
    viewer: int | None


class _Rows(NamedTuple):
    """One sample's rows: those that are saved, by their first results' keys, and an empty one."""

    saved: dict[int, str]
    empty: str


def rows_html(version: MethodVersion, user: User, wanted: Sample | None = None) -> tuple[str, str]:
    """The table's rows, and one blank row.

    First come everyone's drafts and recent results, then the samples begun or waiting, and then
    blank rows. The `wanted` sample is listed in any case.
    """
    unfinished = list(sheet.open_rows(version).values_list("sample", flat=True))
    worklist = selectors.worklist().filter(method=version.method_id).select_related(None)
    overdue = Prefetch("sample", Sample.objects.only("overdue_at").order_by())
    times = worklist.prefetch_related(None).prefetch_related(overdue)
    times = times.only("status", "due_at", "sample")
    orders = {order.sample_id: order for order in times[:MOST_LISTED]}
    results, controls = _results_listed(version, unfinished, wanted)
    waiting = [*(key for key in unfinished if key not in orders), *orders]
    waiting += [wanted.pk] if wanted and wanted.pk not in waiting else []
    listings = {
        _Listing(
            key,
            tuple(sorted(results.get(key, ()))),
            order.pk if (order := orders.get(key)) else None,
            order.state if order else None,
            user.pk if key in unfinished else None,
        ): key
        for key in {*results, *waiting}
    }
    # A failed control's row names the results that it holds, which routine work changes.
    is_held = Hold.objects.filter(method=version.method_id, status=Hold.Status.OPEN).exists()
    unkept = {item: key for item, key in listings.items() if is_held and key in controls}
    usual = {item: key for item, key in listings.items() if item not in unkept}
    render, rows = partial(_render, version, user), dict[int, _Rows]()
    for kind, part in ((("sheet", version.pk), usual), (None, unkept)):
        rows |= zip(part.values(), kept(kind, part, render), strict=True)

    saved = sorted(item for own in rows.values() for item in own.saved.items())
    listed = [html for _key, html in saved] + [
        rows[key].empty for key in waiting if rows[key].empty
    ]
    blank = get_template("bench/sheet_row.html").render({"row": sheet.SheetRow(version.definition)})
    return mark_safe("".join(listed) + blank * max(ROWS - len(listed), 1)), blank  # noqa: S308


def _results_listed(
    version: MethodVersion, unfinished: list[int], wanted: Sample | None
) -> tuple[dict[int, set[int]], set[int]]:
    """The keys of the results by their samples', and the keys of the control samples."""
    width = len(version.definition.results)
    since, drafts = timezone.now() - SHIFT, Result.objects.filter(status__in=Result.DRAFTS)
    recent = Result.objects.filter(
        method=version.method_id, measured_at__gte=since, status__in=Result.CURRENT
    )
    parts = [
        recent[: MOST_LISTED * width],
        selectors.of_method(drafts, version)[: ROWS * width],
        selectors.of_method(drafts.filter(sample__in=unfinished), version),
        selectors.of_method(selectors.current_of([wanted] if wanted else []), version),
    ]
    rows = [row for part in parts for row in part.values_list("sample", "pk", "control")]
    results = defaultdict(set)
    for sample, key, _control in rows:
        results[sample].add(key)
    return results, {sample for sample, _key, control in rows if control}


def _render(version: MethodVersion, user: User, listings: list[_Listing]) -> list[_Rows]:
    template = get_template("bench/sheet_row.html")
    saved: dict[int, dict[int, str]] = {item.sample: {} for item in listings}
    empty = dict.fromkeys(saved, "")
    results = [key for item in listings for key in item.results]
    orders = [item.order for item in listings if item.order]
    for row in sheet.rows_for(version, list(saved), results, orders):
        html, sample = (
            template.render({"row": row, "user": user}),
            row.sample.pk if row.sample else 0,
        )
        if row.results:
            saved[sample][min(result.pk for result in row.results)] = html
        else:
            empty[sample] = html
    return [_Rows(saved[key], empty[key]) for key in saved]
