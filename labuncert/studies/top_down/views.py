"""The page that asks whether a method's uncertainty is true, and its two actions."""

from dataclasses import replace
from functools import partial
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page
from labuncert.core.pages.forms import add_errors
from labuncert.documents.languages import issuing_page
from labuncert.methods.models import Method

from ..kinds import UNCERTAINTY_REVIEW
from ..validation.adoption import stage_taking
from . import services
from .analysis import Scope, review
from .bodies import UncertaintyReview
from .forms import AdoptForm, ScopeForm


@allow(*EVERYONE)
def uncertainty(request: Request, method: str) -> HttpResponse:
    """One quantity's stated uncertainty, beside the figure from quality control."""
    record = get_object_or_404(Method, code=method)
    form = ScopeForm(record, request.GET)
    context: dict[str, Any] = {"method": record, "form": form}
    try:
        if form.is_valid():
            body = review(form.scope)
            context |= {"body": body, "study": services.open_study(form.scope)}
            context |= {"obstacle": _obstacle(form.scope, body), "query": request.GET.urlencode()}
    except ValidationError as error:
        add_errors(form, error)
    return render(request, "studies/top_down/review.html", context)


@allow(*UNCERTAINTY_REVIEW.issuers)
def issue(request: Request, method: str) -> HttpResponse:
    """The page that issues the review as a document."""
    _scope, body = _review_asked_for(request, method)
    return issuing_page(
        request,
        forms.Form,
        lambda form: services.issue_review(body=body, by=request.user),
        title=f"{UNCERTAINTY_REVIEW.title}: {services.subject_of(body)}",
        lead=_("It takes the next number, and cannot be changed afterwards."),
        back=reverse("studies:uncertainty", args=[method], query=request.GET),
        button=_("Issue"),
    )


@allow(Role.METROLOGIST)
def adopt(request: Request, method: str) -> HttpResponse:
    """The form that adopts the review's figures, and so submits a study."""
    scope, body = _review_asked_for(request, method)
    obstacle = _obstacle(scope, body) if request.method == "GET" else ""
    return form_page(
        request,
        partial(AdoptForm, body=body),
        lambda form: services.adopt(
            scope=replace(scope, relative=form.cleaned_data["relative"]),
            figures=form.figures,
            by=request.user,
            reason=form.cleaned_data["reason"],
        ),
        title=f"{_('Adopt figures')}: {services.subject_of(body)}",
        lead=_(
            "Approval puts them into a draft of the method's next version. A figure more than a "
            "tenth below the computed one is queried, and the manager must give a reason."
        ),
        warnings=[obstacle] if obstacle else [],
        back=reverse("studies:uncertainty", args=[method], query=request.GET),
        button=_("Submit"),
    )


def _review_asked_for(request: Request, method: str) -> tuple[Scope, UncertaintyReview]:
    form = ScopeForm(get_object_or_404(Method, code=method), request.GET)
    if not form.is_valid():
        raise Http404
    try:
        return form.scope, review(form.scope)
    except ValidationError:
        raise Http404 from None


def _obstacle(scope: Scope, body: UncertaintyReview) -> str:
    """Why nothing can be adopted, or nothing."""
    try:
        services.require_figures(body)
        stage_taking(scope.method.latest.definition, scope.variant)
    except ValidationError as error:
        return " ".join(error.messages)
    return ""
