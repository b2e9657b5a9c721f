"""The pages of analysts' authorisations."""

from functools import partial

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page
from labuncert.core.pages.lists import list_page

from ..filters import AuthorisationFilters
from ..forms.authorisations import AuthorisationForm, RevocationForm
from ..models import Authorisation
from ..services.authorisations import authorise, revoke_authorisation


@allow(*EVERYONE)
def authorisations(request: Request) -> HttpResponseBase:
    """The list of authorisations."""
    queryset = Authorisation.objects.select_related("user", "method")
    return list_page(request, AuthorisationFilters, queryset, "bench/authorisations.html")


@allow(*EVERYONE)
def authorisation(request: Request, pk: int) -> HttpResponse:
    """An authorisation's page."""
    record = get_object_or_404(Authorisation, pk=pk)
    return render(request, "bench/authorisation.html", {"authorisation": record})


@allow(Role.MANAGER)
def grant(request: Request) -> HttpResponse:
    """The page that authorises an analyst, or renews an authorisation."""

    def save(form: AuthorisationForm) -> str:
        data = form.cleaned_data
        authorise(
            like=form.instance, methods=data["methods"], upload=data["upload"], by=request.user
        )
        return reverse("bench:authorisations", query={"user": form.instance.user_id})

    initial = {
        "user": request.GET.get("user"),
        "methods": request.GET.getlist("method"),
        "valid_from": request.laboratory.today(),
    }
    return form_page(
        request,
        partial(AuthorisationForm, initial=initial),
        save,
        title=_("Authorise an analyst"),
        back=reverse("bench:authorisations"),
    )


@allow(Role.MANAGER)
def revoke(request: Request, pk: int) -> HttpResponse:
    """The page that revokes an authorisation."""
    record = get_object_or_404(Authorisation, pk=pk)
    return form_page(
        request,
        RevocationForm,
        lambda form: revoke_authorisation(
            authorisation=record, by=request.user, **form.cleaned_data
        ),
        title=_("Revoke %(name)s") % {"name": record},
        record=record,
        button=_("Revoke"),
    )
