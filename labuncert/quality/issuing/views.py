from functools import partial

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from labuncert.bench.models import Result, Titre
from labuncert.bench.selectors import latest_titre
from labuncert.core.accounts.access import Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page, reason_page
from labuncert.core.pages.lists import list_context
from labuncert.documents.languages import issuing_page
from labuncert.documents.models import Document
from labuncert.documents.selectors import reported_in

from ..kinds import CERTIFICATE, PROTOCOL
from . import selectors, services
from .addressing import languages_for
from .filters import IssueFilters
from .forms import IssueForm, amendment_defaults

PAGE_SIZE = 200


@allow(Role.MANAGER)
def issue(request: Request) -> HttpResponse:
    """Issue a test certificate or a protocol for the approved results that are ticked."""
    context = list_context(request, IssueFilters, selectors.approved(), PAGE_SIZE)
    return issuing_page(
        request,
        partial(IssueForm, initial={"kind": request.GET.get("kind", CERTIFICATE.code)}),
        partial(_issue, request),
        customers_languages=_customers_languages,
        title=_("Issue a document"),
        template="quality/issue.html",
        tick_all=len(context["rows"]) == 1 or bool(request.GET.get("sample")),
        **context,
    )


@allow(Role.MANAGER)
def titre_protocol(request: Request, pk: int) -> HttpResponse:
    """Issue a protocol for one titre."""
    titre = get_object_or_404(Titre, pk=pk)
    return issuing_page(
        request,
        forms.Form,
        lambda form: services.issue_titre_protocol(titre=titre, by=request.user),
        title=_("Issue a protocol for %(titre)s") % {"titre": titre},
        lead=_("It takes the next number, and cannot be changed afterwards."),
        back=titre.get_absolute_url(),
        button=_("Issue"),
    )


@allow(Role.MANAGER)
def amend(request: Request, pk: int) -> HttpResponse:
    """Amend a test certificate or a protocol, with the results or titre that stand today."""
    document = get_object_or_404(Document, pk=pk, kind__in=(CERTIFICATE.code, PROTOCOL.code))
    title = _("Amend %(document)s") % {"document": document}
    results = selectors.chosen_for(document)
    if not results.exists():
        # Any others in it are those that it rests on, which were entered before it.
        titre = latest_titre(reported_in(document, Titre.objects.all()).latest("pk"))
        return reason_page(
            request,
            document,
            lambda why: services.issue_titre_protocol(
                titre=titre, by=request.user, replaces=document, reason=why
            ),
            title=title,
            lead=_("The new protocol reports %(titre)s.") % {"titre": titre},
            button=_("Issue"),
        )
    return form_page(
        request,
        partial(IssueForm, amending=True, initial=amendment_defaults(document)),
        partial(_issue, request, replaces=document),
        title=title,
        template="quality/issue.html",
        record=document,
        rows=selectors.successors(document),
        dropped=results.exclude(status=Result.Status.APPROVED),
        tick_all=True,
    )


def _customers_languages(form: IssueForm) -> tuple[str, str]:
    first, second = languages_for(form.cleaned_data["results"], form.cleaned_data["customer"])
    return first, second if form.cleaned_data["kind"] == CERTIFICATE.code else ""


def _issue(request: Request, form: IssueForm, replaces: Document | None = None) -> Document:
    data = form.cleaned_data
    shared = {
        "results": data["results"],
        "remarks": data["remarks"],
        "reasons": data["reasons"],
        "by": request.user,
        "replaces": replaces,
        "reason": data.get("reason", ""),
    }
    second = data.get("second_language", "")
    if data["kind"] == PROTOCOL.code:
        services.require_one_language(second, "language")
        return services.issue_protocol(**shared)
    return services.issue_certificate(
        customer=data["customer"],
        customer_contact=data["customer_contact"],
        second_language=second,
        **shared,
    )
