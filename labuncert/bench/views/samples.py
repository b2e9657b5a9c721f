from functools import partial

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page
from labuncert.core.pages.lists import list_page
from labuncert.documents.selectors import documents_about
from labuncert.methods.models import MethodVersion

from .. import rounds, selectors
from ..filters import SampleFilters
from ..forms.samples import RegisterForm, SampleForm
from ..models import Point, Result, Sample
from ..outlook import missing_from
from ..repertoire import repertoire
from ..services import samples as services
from ..services.duplicates import register_duplicate
from ..services.rounds import open_rounds

_LAST_METHODS = "last_methods"


@allow(*EVERYONE)
def samples(request: Request) -> HttpResponseBase:
    """The list of samples."""
    open_rounds()
    queryset = Sample.objects.select_related("material", "customer_record").prefetch_related(
        "orders__method__current", "results", "point"
    )
    has_points = Point.objects.filter(in_use=True).exists()
    return list_page(request, SampleFilters, queryset, "bench/samples.html", has_points=has_points)


@allow(*EVERYONE)
def sample(request: Request, pk: int) -> HttpResponse:
    """A sample's page, with its results, orders and documents."""
    record = get_object_or_404(Sample, pk=pk)
    results = list(selectors.results().filter(sample=record))
    orders = list(record.orders.select_related("method", "ordered_by", "closed_by"))
    waiting = [order for order in orders if order.is_open]
    missing = missing_from(record, results, waiting)
    begun = {order.method_id for order in waiting} | {item.version.method_id for item in missing}
    have = {(result.method_id, result.variant) for result in results if result.is_current}

    def is_untested(version: MethodVersion) -> bool:
        wanted = {(version.method_id, name) for name in version.definition.determination.variants}
        return version.method_id not in begun and not wanted <= have

    context = {
        "sample": record,
        "rows": results,
        "orders": orders,
        "worksheet_rows": record.worksheet_rows.select_related("method"),
        "waiting": [o for o in waiting if all(o.method_id != m.version.method_id for m in missing)],
        "round_status": rounds.status_of(record),
        "missing": missing,
        "documents": documents_about(Result, [result.pk for result in results]),
        "methods": repertoire().where(is_untested),
        "has_approved": any(result.status == result.Status.APPROVED for result in results),
    }
    return render(request, "bench/sample.html", context)


@allow(Role.ANALYST, Role.MANAGER)
def register(request: Request) -> HttpResponse:
    """The page that registers samples. A single one leads straight on to its readings."""

    def save(form: RegisterForm) -> Sample | str:
        new = services.register_samples(
            codes=form.cleaned_data["codes"],
            like=form.instance,
            material=form.cleaned_data["material_name"],
            methods=form.cleaned_data["methods"],
            by=request.user,
        )
        methods = [order.method for order in new[0].orders.all()]
        request.session[_LAST_METHODS] = [method.pk for method in methods]
        done = ngettext("%(n)s sample registered.", "%(n)s samples registered.", len(new))
        messages.success(request, done % {"n": len(new)})
        if len(new) > 1:
            return reverse("bench:samples", query={"show": "waiting"} if methods else None)
        if len(methods) == 1 and request.user.has_role(Role.ANALYST):
            return reverse("bench:result-new", args=[new[0].pk, methods[0].code])
        return new[0]

    # A tick left from the last time would displace the material's panel.
    has_panels = selectors.materials().filter(panel__in_use=True).exists()
    usual = request.session.get(_LAST_METHODS) or repertoire().used[:1]
    initial = {"methods": [] if has_panels else usual}
    return form_page(
        request,
        partial(RegisterForm, initial=initial),
        save,
        title=_("Register samples"),
        template="bench/register.html",
        button=_("Register"),
    )


@allow(Role.ANALYST, Role.MANAGER)
def sample_edit(request: Request, pk: int) -> HttpResponse:
    """The page that corrects a sample's details."""
    record = get_object_or_404(Sample, pk=pk)
    return form_page(
        request,
        partial(SampleForm, instance=record),
        lambda form: services.correct_sample(
            sample=form.instance,
            material=form.cleaned_data["material_name"],
            methods=form.cleaned_data["methods"],
            by=request.user,
            reason=form.reason,
        ),
        title=_("Edit %(name)s") % {"name": record},
        record=record,
    )


@allow(Role.ANALYST, Role.MANAGER)
def duplicate(request: Request, pk: int) -> HttpResponse:
    """The page that registers a duplicate sample of a round."""
    record = get_object_or_404(Sample, pk=pk)
    return form_page(
        request,
        forms.Form,
        lambda form: register_duplicate(sample=record, by=request.user),
        title=_("Duplicate of %(sample)s") % {"sample": record},
        lead=_(
            "Take it afresh from the stream, by the same plan. It waits for the same tests. In "
            "the worksheet, a + after the point's code registers it too."
        ),
        back=record.get_absolute_url(),
        button=_("Register"),
    )
