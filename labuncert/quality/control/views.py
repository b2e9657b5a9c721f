from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.bench import selectors as bench
from labuncert.bench.held import control_that_ended, stopped_by
from labuncert.bench.models import Hold, Result, Titre
from labuncert.bench.repertoire import repertoire
from labuncert.bench.services.holds import lift_hold, newest_result_key
from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page
from labuncert.core.pages.lists import between_days
from labuncert.core.templatetags.records import after_comma
from labuncert.methods.models import Method
from labuncert.registry.models import Crm, Titrant

from ..models import ControlLimits
from . import series, services
from .forms import ControlForm, LiftForm, LimitsForm, PeriodForm
from .pictures import control_chart

MOST_LISTED = 200
SIGNALS = {
    "action": gettext_lazy("Beyond an action limit"),
    "two-of-three": gettext_lazy("Two of three beyond a warning limit"),
    "warning": gettext_lazy("Beyond the warning limit"),
    "trend": gettext_lazy("Seven rising or falling"),
    "shift": gettext_lazy("Ten of eleven on one side"),
    "ewma": gettext_lazy("EWMA beyond its limit"),
}


@allow(*EVERYONE)
def overview(request: Request) -> HttpResponse:
    """List the X charts, range charts and titre charts."""
    charts = series.x_charts()
    context = {
        "charts": charts,
        "quantities": list(dict.fromkeys((chart.method, chart.variant) for chart, _set in charts)),
        "methods": repertoire().where(lambda v: v.definition.determination.portions > 1).used,
        "titrants": Titrant.objects.filter(in_use=True),
    }
    return render(request, "quality/charts.html", context)


@allow(*EVERYONE)
def x_chart(request: Request, method: str, crm: int) -> HttpResponse:
    """Show an X chart for a period, with its limits and holds."""
    chart, period = _chart(request, method, crm), _Period(request)
    # Earlier points count in the rules, so only the end bounds the query.
    points = chart.points(between_days(chart.results, "measured_at", None, period.until))
    holds = Hold.objects.filter(method=chart.method, variant=chart.variant, control__isnull=False)
    holds = between_days(holds, "since", None, period.until)
    if period.since:
        points = [p for p in points if request.laboratory.day_of(p.place[0]) >= period.since]
        holds = between_days(holds, "until", period.since, None) | holds.filter(until=None)
    return _page(
        request,
        period,
        points,
        kind=f"{_('X chart')} · {chart.method}{after_comma(chart.variant and _(chart.variant))}",
        title=str(chart.crm),
        x_chart=chart,
        variant=chart.variant,
        versions=chart.versions.reverse(),
        holds=holds[:20],
        verdict=_verdict(points, holds),
    )


@allow(*EVERYONE)
def range_chart(request: Request, method: str) -> HttpResponse:
    """Show the chart of the differences between a method's duplicate portions."""
    record, period = get_object_or_404(Method, code=method), _Period(request)
    results, outputs = (
        Result.objects.filter(method=record),
        record.latest.definition.determination.outputs,
    )
    # Each output has its own scatter and limit, so they never share a chart.
    variant = _variant(request) or (outputs[0].name if outputs else "")
    points = series.range_points(period.of(results.filter(variant=variant) if variant else results))
    title = f"{record}{after_comma(variant and _(variant))}"
    lead = _(
        "The difference of each result's first two portions. Limits follow from its version's r. "
        "This chart only warns."
    )
    return _page(
        request, period, points, kind=_("Range chart"), title=title, lead=lead, variant=variant
    )


@allow(*EVERYONE)
def titre_chart(request: Request, titrant: int) -> HttpResponse:
    """Show a titrant's titres over time."""
    record, period = get_object_or_404(Titrant, pk=titrant), _Period(request)
    points = series.titre_points(record, period.of(Titre.objects.all()))
    lead = _(
        "Limits come from the moving range of the batch's first ten titres. This chart only warns."
    )
    return _page(request, period, points, kind=_("Titre over time"), title=str(record), lead=lead)


@allow(Role.ANALYST)
def control(request: Request) -> HttpResponse:
    """Register a control sample, and go on to its worksheet."""

    def save(form: ControlForm) -> str:
        sample = services.register_control(**form.cleaned_data, by=request.user)
        return reverse("bench:result-new", args=[sample.pk, form.cleaned_data["method"].code])

    make_form = partial(ControlForm, initial=request.GET.dict())
    return form_page(
        request, make_form, save, title=_("Run a control sample"), button=_("Enter readings")
    )


@allow(Role.METROLOGIST)
def limits(request: Request, method: str, crm: int) -> HttpResponse:
    """Set new limits for an X chart."""
    chart = _chart(request, method, crm)

    def save(form: LimitsForm) -> ControlLimits:
        data = form.cleaned_data
        figures = {name: data[name] for name in ("centre", "sigma", "weight", "valid_from")}
        return services.set_limits(
            limits=ControlLimits(**vars(chart), **figures, basis=data["reason"]),
            by=request.user,
            **{name: data[name] or None for name in ("estimate", "since", "until")},
        )

    certified = chart.crm.value_of(
        chart.variant or chart.method.latest.definition.determination.component
    )
    make_form = partial(LimitsForm, initial={"centre": certified and certified.value})
    return form_page(
        request, make_form, save, title=_("Set limits for %(name)s") % {"name": chart.crm}
    )


@allow(Role.MANAGER)
def lift(request: Request, pk: int) -> HttpResponse:
    """Show the results that a hold stops, and lift it with a cause and an action."""
    hold, newest = get_object_or_404(Hold, pk=pk), newest_result_key()
    held = stopped_by(hold)
    return form_page(
        request,
        partial(LiftForm, initial={"seen": newest}),
        lambda form: lift_hold(hold=hold, by=request.user, **form.cleaned_data),
        title=_("Lift %(name)s") % {"name": hold},
        lead=_("Withdraw first any result that cannot be trusted."),
        template="quality/lift.html",
        record=hold,
        hold=hold,
        regained_by=control_that_ended(hold),
        count=len(held),
        rows=bench.results().filter(pk__in=held[:MOST_LISTED]),
        button=_("Lift the hold"),
    )


class _Period:
    def __init__(self, request: Request) -> None:
        self.form = PeriodForm(request.GET)
        self.form.is_valid()
        self.since, self.until = (self.form.cleaned_data.get(name) for name in ("since", "until"))

    def of(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return between_days(queryset, "measured_at", self.since, self.until)


def _variant(request: Request) -> str:
    return request.GET.get("variant", "").replace("\0", "")


def _chart(request: Request, method: str, crm: int) -> series.XChart:
    return series.XChart(
        get_object_or_404(Method, code=method), get_object_or_404(Crm, pk=crm), _variant(request)
    )


def _verdict(points: list[series.Point], holds: QuerySet[Hold]) -> tuple[str, str]:
    """The tone and text of a period's badge.

    Holds count too, since a failed control that is unfinished or withdrawn has no point.
    """
    if any(point.out_of_control for point in points) or holds.filter(cleared=False).exists():
        return "bad", _("Out of control in this period")
    if not any(point.warning for point in points):
        return "off", _("No control was judged in this period")
    return "good", _("In control in this period")


def _page(
    request: Request, period: _Period, points: list[series.Point], **context: Any
) -> HttpResponse:
    if points:
        measurand = points[-1].record.calculation.measurand
        caption = _("The latest %(n)s points of the period. Each leads to its record.") % {
            "n": len(points)
        }
        context["chart"] = control_chart(
            points,
            measurand.symbol + after_comma(measurand.unit),
            caption,
            holds="x_chart" in context,
        )
    rows = [(point, [SIGNALS[rule] for rule in point.signals]) for point in reversed(points)]
    return render(request, "quality/chart.html", {"form": period.form, "rows": rows, **context})
