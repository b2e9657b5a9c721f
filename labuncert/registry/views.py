from functools import partial

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import edit_title, form_page, reason_page
from labuncert.core.pages.lists import list_page

from . import services
from .filters import CrmFilters, InstrumentFilters, StockFilters
from .forms import CalibrationForm, CrmForm, InstrumentForm, TitrantForm
from .models import Calibration, Crm, Instrument, Titrant


@allow(*EVERYONE)
def crms(request: Request) -> HttpResponseBase:
    """The list of CRMs."""
    return list_page(request, CrmFilters, Crm.objects.all(), "registry/crms.html")


@allow(*EVERYONE)
def crm(request: Request, pk: int) -> HttpResponse:
    """A CRM's page."""
    return render(request, "registry/crm.html", {"crm": get_object_or_404(Crm, pk=pk)})


@allow(Role.METROLOGIST)
def crm_form(request: Request, pk: int | None = None) -> HttpResponse:
    """The page that adds or edits a CRM."""
    record = None if pk is None else get_object_or_404(Crm, pk=pk)
    return form_page(
        request,
        partial(CrmForm, instance=record, component=request.GET.get("component", "")),
        lambda form: services.save_crm(
            crm=form.instance,
            values=form.values,
            upload=form.cleaned_data["upload"],
            by=request.user,
            reason=form.reason,
        ),
        title=edit_title(record, _("Add a CRM")),
        record=record,
        template="registry/crm_form.html",
    )


@allow(*EVERYONE)
def titrants(request: Request) -> HttpResponseBase:
    """The list of titrant batches."""
    return list_page(request, StockFilters, Titrant.objects.all(), "registry/titrants.html")


@allow(*EVERYONE)
def titrant(request: Request, pk: int) -> HttpResponse:
    """A titrant batch's page."""
    return render(request, "registry/titrant.html", {"titrant": get_object_or_404(Titrant, pk=pk)})


@allow(Role.METROLOGIST)
def titrant_form(request: Request, pk: int | None = None) -> HttpResponse:
    """The page that adds or edits a titrant batch."""
    record = None if pk is None else get_object_or_404(Titrant, pk=pk)
    return form_page(
        request,
        partial(TitrantForm, instance=record or Titrant(prepared_on=timezone.localdate())),
        lambda form: services.save_titrant(
            titrant=form.instance, by=request.user, reason=form.reason
        ),
        title=edit_title(record, _("Add a titrant batch")),
        record=record,
    )


@allow(*EVERYONE)
def instruments(request: Request) -> HttpResponseBase:
    """The list of instruments."""
    queryset = Instrument.objects.prefetch_related("calibrations")
    return list_page(request, InstrumentFilters, queryset, "registry/instruments.html")


@allow(*EVERYONE)
def instrument(request: Request, pk: int) -> HttpResponse:
    """An instrument's page, with its certificates."""
    record = get_object_or_404(Instrument.objects.prefetch_related("calibrations__file"), pk=pk)
    return render(request, "registry/instrument.html", {"instrument": record})


@allow(Role.METROLOGIST)
def instrument_form(request: Request, pk: int | None = None) -> HttpResponse:
    """The page that adds or edits an instrument."""
    record = None if pk is None else get_object_or_404(Instrument, pk=pk)
    return form_page(
        request,
        partial(InstrumentForm, instance=record, initial=None if record else request.GET.dict()),
        lambda form: services.save_instrument(
            instrument=form.instance, by=request.user, reason=form.reason
        ),
        title=edit_title(record, _("Add an instrument")),
        record=record,
    )


@allow(*EVERYONE)
def calibration(request: Request, pk: int) -> HttpResponse:
    """A calibration certificate's page."""
    record = get_object_or_404(Calibration, pk=pk)
    return render(request, "registry/calibration.html", {"calibration": record})


@allow(Role.METROLOGIST)
def calibration_form(
    request: Request, pk: int | None = None, instrument: int | None = None
) -> HttpResponse:
    """The page that adds a certificate to `instrument`, or corrects certificate `pk`."""
    record = None if pk is None else get_object_or_404(Calibration, pk=pk)
    instance = record or Calibration(instrument=get_object_or_404(Instrument, pk=instrument))
    return form_page(
        request,
        partial(CalibrationForm, instance=instance, propose_corrections="correct" in request.GET),
        lambda form: services.save_calibration(
            calibration=form.instance,
            statement=form.statement,
            upload=form.cleaned_data["upload"],
            by=request.user,
            reason=form.reason,
        ),
        title=edit_title(
            record, _("Add a certificate for %(code)s") % {"code": instance.instrument}
        ),
        record=record,
        lead=record
        and _(
            "Edit only to mend a mistake: results that used the old figures are then flagged. "
            "After a new calibration, add a new certificate instead."
        ),
    )


@allow(Role.METROLOGIST)
def calibration_withdraw(request: Request, pk: int) -> HttpResponse:
    """The page that withdraws a certificate."""
    record = get_object_or_404(Calibration, pk=pk)
    return reason_page(
        request,
        record,
        lambda why: services.withdraw_calibration(calibration=record, by=request.user, reason=why),
        title=_("Withdraw %(name)s") % {"name": record},
        lead=_("It can no longer be used, and results that rest on it are flagged."),
        button=_("Withdraw"),
    )
