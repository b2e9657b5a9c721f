"""Customers' pages."""

from functools import partial

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import edit_title, form_page
from labuncert.core.pages.lists import list_page

from .. import customers as selectors
from ..filters import CustomerFilters
from ..forms.customers import CustomerForm, CustomerMergeForm, DifferenceLimitForm
from ..models import Customer, DifferenceLimit
from ..services import customers as services


@allow(*EVERYONE)
def customers(request: Request) -> HttpResponseBase:
    """The list of customers."""
    return list_page(request, CustomerFilters, selectors.customers(), "bench/customers.html")


@allow(*EVERYONE)
def customer(request: Request, pk: int) -> HttpResponse:
    """A customer's page, with its contacts and its contract's limits."""
    return render(request, "bench/customer.html", {"customer": get_object_or_404(Customer, pk=pk)})


@allow(Role.METROLOGIST, Role.MANAGER)
def customer_form(request: Request, pk: int | None = None) -> HttpResponse:
    """The page that adds or edits a customer."""
    record = None if pk is None else get_object_or_404(Customer, pk=pk)
    return form_page(
        request,
        partial(CustomerForm, instance=record),
        lambda form: services.save_customer(
            customer=form.instance, contacts=form.contacts, by=request.user, reason=form.reason
        ),
        title=edit_title(record, _("Add a customer")),
        record=record,
    )


@allow(Role.METROLOGIST, Role.MANAGER)
def customer_merge(request: Request, pk: int) -> HttpResponse:
    """The page that merges a customer into another."""
    record = get_object_or_404(Customer, pk=pk)
    return form_page(
        request,
        CustomerMergeForm,
        lambda form: services.merge_customer(customer=record, by=request.user, **form.cleaned_data),
        title=_("Merge %(name)s") % {"name": record},
        lead=_(
            "For two names of one customer. Its samples move to the other, with any contacts and "
            "limits that the other lacks. Approved results keep their decisions, and documents "
            "stay valid."
        ),
        record=record,
        button=_("Merge"),
    )


@allow(*EVERYONE)
def difference_limit(request: Request, pk: int) -> HttpResponse:
    """The page of a limit for a buyer's result."""
    record = get_object_or_404(DifferenceLimit, pk=pk)
    return render(request, "bench/difference_limit.html", {"limit": record})


@allow(Role.METROLOGIST, Role.MANAGER)
def difference_limit_form(
    request: Request, pk: int | None = None, customer: int | None = None
) -> HttpResponse:
    """The page that edits limit `pk`, or adds one to `customer`."""
    record = None if pk is None else get_object_or_404(DifferenceLimit, pk=pk)
    instance = record or DifferenceLimit(customer=get_object_or_404(Customer, pk=customer))

    def save(form: DifferenceLimitForm) -> Customer:
        services.save_difference_limit(limit=form.instance, by=request.user, reason=form.reason)
        return instance.customer

    return form_page(
        request,
        partial(DifferenceLimitForm, instance=instance),
        save,
        title=edit_title(record, _("Add a limit for a buyer's result")),
        lead=_("Take it from the contract: how far the buyer's result may lie from ours."),
        record=record,
        back=instance.customer.get_absolute_url(),
    )
