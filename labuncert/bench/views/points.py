"""The pages of sampling points."""

from functools import partial

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import edit_title, form_page
from labuncert.core.pages.lists import list_page

from .. import rounds
from ..filters import PointFilters
from ..forms.points import PointForm
from ..models import Point
from ..services.rounds import open_rounds, save_point

ROUNDS_SHOWN = 24


@allow(*EVERYONE)
def points(request: Request) -> HttpResponseBase:
    """The list of sampling points."""
    queryset = Point.objects.select_related("material").prefetch_related("panel")
    return list_page(request, PointFilters, queryset, "bench/points.html")


@allow(*EVERYONE)
def point(request: Request, pk: int) -> HttpResponse:
    """A sampling point's page, with its latest rounds."""
    record = get_object_or_404(Point, pk=pk)
    open_rounds()
    latest = record.rounds.order_by("-round_at").prefetch_related("orders", "results", "duplicate")
    listed = [(sample, rounds.status_of(sample)) for sample in latest[:ROUNDS_SHOWN]]
    return render(request, "bench/point.html", {"point": record, "rounds": listed})


@allow(Role.METROLOGIST, Role.MANAGER)
def point_form(request: Request, pk: int | None = None) -> HttpResponse:
    """The page that adds, changes or retires a sampling point."""
    record = None if pk is None else get_object_or_404(Point, pk=pk)
    initial = {} if record else {"material": request.GET.get("material")}
    return form_page(
        request,
        partial(PointForm, instance=record, initial=initial),
        lambda form: save_point(
            point=form.instance,
            panel=form.cleaned_data["panel"],
            by=request.user,
            reason=form.reason,
        ),
        title=edit_title(record, _("Add a sampling point")),
        record=record,
        lead=record and _("A change applies to the rounds that are still to come."),
    )
