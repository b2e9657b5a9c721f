"""The pages that order and cancel tests."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page, reason_page

from ..forms.points import OrderForm
from ..models import Order, Sample
from ..services import orders as services


@allow(*EVERYONE)
def order(request: Request, pk: int) -> HttpResponse:
    """An ordered test's page, with its history."""
    return render(request, "bench/order.html", {"order": get_object_or_404(Order, pk=pk)})


@allow(Role.ANALYST, Role.MANAGER)
def order_new(request: Request, pk: int) -> HttpResponse:
    """The page that orders a test of sample `pk`."""
    sample = get_object_or_404(Sample, pk=pk)
    return form_page(
        request,
        OrderForm,
        lambda form: (
            services.order_test(sample=sample, by=request.user, **form.cleaned_data).sample
        ),
        title=_("Order a test of %(name)s") % {"name": sample},
        back=sample.get_absolute_url(),
    )


@allow(Role.ANALYST, Role.MANAGER)
def order_cancel(request: Request, pk: int) -> HttpResponse:
    """The page that cancels one test."""
    record = get_object_or_404(Order, pk=pk)
    return reason_page(
        request,
        record,
        lambda reason: services.cancel_order(order=record, by=request.user, reason=reason).sample,
        title=_("Cancel the test “%(method)s” of %(name)s")
        % {"method": record.method, "name": record.sample},
        button=_("Cancel the test"),
        back=record.sample.get_absolute_url(),
    )


@allow(Role.ANALYST, Role.MANAGER)
def sample_cancel(request: Request, pk: int) -> HttpResponse:
    """The page that cancels all of a sample's open tests."""
    sample = get_object_or_404(Sample, pk=pk)
    return reason_page(
        request,
        sample,
        lambda reason: services.cancel_orders(sample=sample, by=request.user, reason=reason),
        title=_("Cancel the open tests of %(name)s") % {"name": sample},
        button=_("Cancel all open tests"),
    )
