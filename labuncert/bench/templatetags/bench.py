from collections.abc import Iterable, Iterator
from typing import Any

from django import template
from django.template.loader import get_template
from django.utils.safestring import mark_safe

from labuncert.core.models import Laboratory
from labuncert.methods.models import Method

from .. import selectors
from ..held import stopped_by
from ..kept import kept
from ..models import Hold, Result, Retest, Sample
from ..services.release import reason_key
from ..standing import Examination, Finding, examine_all
from ..standing.verdicts import Control, Verdict

register = template.Library()

_MOST_HOLDS_SHOWN = 8
_MOST_NAMED = 10


@register.simple_tag(takes_context=True)
def result_rows(context: template.Context, rows: Iterable[Result]) -> str:
    """The rows of a table of results. It needs only their keys, as `selectors.listed` reads."""
    options = {name: context.get(name) for name in ("ticks", "tick_all")}
    form = context.get("form") if options["ticks"] else None
    row = get_template("bench/result_row.html")

    def render(keys: list[tuple[int, int | None]]) -> Iterator[str]:
        examinations = examine_all(selectors.results_by_key([key for key, _certificate in keys]))
        for (_key, certificate), item in zip(keys, examinations, strict=True):
            own = {"item": item, "result": item.result, "certificate": certificate}
            yield row.render(options | own | {"form": form})

    samples = {(item.pk, getattr(item, "certificate", None)): item.sample_id for item in rows}
    # A form that was sent has the user's ticks and reasons in its rows.
    kind = None if form and form.is_bound else ("row", *options.values())
    return mark_safe("".join(kept(kind, samples, render)))  # noqa: S308


@register.filter
def with_results(
    samples: list[Sample], laboratory: Laboratory
) -> list[tuple[Sample, list[Examination]]]:
    """Each sample with the examinations of its current results."""
    current = (result for sample in samples for result in sample.results.all() if result.is_current)
    by_sample: dict[Sample, list[Examination]] = {sample: [] for sample in samples}
    for examination in examine_all(current, laboratory):
        by_sample[examination.result.sample].append(examination)
    return list(by_sample.items())


@register.inclusion_tag("bench/open_holds.html")
def open_holds(method: Method | None = None) -> dict[str, Any]:
    """The warning at the head of the pages where results are entered and released."""
    holds = Hold.objects.filter(status=Hold.Status.OPEN).select_related("method")
    shown = holds.filter(method=method) | holds.filter(method=None) if method else holds
    return {"holds": shown[:_MOST_HOLDS_SHOWN]}


@register.inclusion_tag("bench/retest_notices.html", takes_context=True)
def retests_of(context: template.Context, record: Sample | Result) -> dict[str, Any]:
    """Links to the retests of a sample, or of a result's quantity."""
    if isinstance(record, Sample):
        retests = list(record.retests.all())
    else:
        retests = [
            r for r in record.sample.retests.all() if r.covers(record.method_id, record.variant)
        ]
    return {"retests": retests, "user": context["user"]}


@register.inclusion_tag("bench/retest_notices.html", takes_context=True)
def retests_to_decide(context: template.Context) -> dict[str, Any]:
    """Links to the retests that wait for a manager's choice."""
    ready = Retest.objects.filter(status=Retest.Status.OPEN, second__status=Result.Status.RETESTED)
    retests = ready.distinct().select_related("sample", "method")[:_MOST_NAMED]
    return {"retests": retests, "user": context["user"], "to_decide": True}


@register.inclusion_tag("bench/control_holds.html")
def held_by(control: Control) -> dict[str, Any]:
    """What a saved control holds: its open hold, and the results which that stops."""
    result, hold = control.result, None
    holds = Hold.objects.filter(
        method=result.method_id, variant=result.variant, status=Hold.Status.OPEN
    )
    for other in holds.select_related("control"):
        # A further failure shares the hold of the first.
        covers = other.begins_before(result.place) and (
            other.until is None or other.spans(result.place)
        )
        if other.failure == result.place or (control.verdict == Verdict.FAILED and covers):
            hold = other
    keys = stopped_by(hold) if hold else []
    named = Result.objects.filter(pk__in=keys[:_MOST_NAMED]).select_related("sample")
    return {"control": control, "hold": hold, "count": len(keys), "named": named.order_by("pk")}


@register.simple_tag(takes_context=True)
def reason_for(context: template.Context, result: Result, query: Finding) -> dict[str, str]:
    """The name of the input that answers a query, and what was typed into it."""
    name = f"reason-{reason_key(result, query)}"
    return {"name": name, "value": context["form"].data.get(name, "")}
