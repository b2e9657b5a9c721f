from functools import partial

from django import forms
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import edit_title, form_page
from labuncert.core.pages.lists import list_page

from ..models import Characterisation
from . import recomputing, services
from .equation import TEMPLATES
from .filters import CharacterisationFilters
from .forms import CharacterisationForm


@allow(*EVERYONE)
def characterisations(request: Request) -> HttpResponseBase:
    """The list of characterisations."""
    queryset = Characterisation.objects.select_related("instrument")
    return list_page(request, CharacterisationFilters, queryset, "studies/characterisations.html")


@allow(*EVERYONE)
def characterisation(request: Request, pk: int) -> HttpResponse:
    """A characterisation's figures and charts, with today's remarks."""
    work = get_object_or_404(Characterisation, pk=pk)
    body = services.report(work)
    # The page works its figures out afresh, so it must say if they are not the report's.
    remarks = filter(None, [recomputing.difference_from(work, body), *services.remarks(work)])
    context = {"work": work, "body": body, "remarks": list(remarks)}
    return render(request, "studies/characterisation.html", context)


@allow(Role.METROLOGIST)
def edit(request: Request, pk: int | None = None) -> HttpResponse:
    """The form that starts or changes a characterisation."""
    record = None if pk is None else get_object_or_404(Characterisation, pk=pk)
    return form_page(
        request,
        partial(CharacterisationForm, instance=record, template=request.GET.get("template", "")),
        lambda form: services.save_characterisation(
            work=form.instance, equation=form.equation, by=request.user
        ),
        title=edit_title(record, _("Characterise an instrument")),
        record=record,
        template="studies/equation_form.html",
        templates=[] if record else [(code, template[0]) for code, template in TEMPLATES.items()],
    )


@allow(Role.METROLOGIST)
def submit(request: Request, pk: int) -> HttpResponse:
    """The page that submits a characterisation for approval."""
    work = get_object_or_404(Characterisation, pk=pk)
    return form_page(
        request,
        forms.Form,
        lambda form: services.submit_characterisation(work=work, by=request.user),
        title=_("Submit %(name)s for approval") % {"name": work},
        record=work,
        button=_("Submit"),
    )
