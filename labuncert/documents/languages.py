"""A document is written in the language that is active when it is issued."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from django import forms
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpResponse
from django.utils import translation
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request
from labuncert.core.errors import Busy
from labuncert.core.models import Record
from labuncert.core.pages.form_pages import F, form_page
from labuncert.core.records import audit

from . import letterhead
from .models import Document

P = ParamSpec("P")
T = TypeVar("T")


def in_language(language: str | None, issue: Callable[[], T]) -> T:
    """Call `issue` with that language active.

    A refusal must come in the user's own language, so the call is then repeated in that one, and
    rolled back.
    """
    try:
        with audit.writing(), translation.override(language):
            return issue()
    except ValidationError as error:
        if language != translation.get_language() and not isinstance(error, Busy):
            with audit.writing():
                issue()
                transaction.set_rollback(True)
        raise


def keeps_language(issue: Callable[P, Document]) -> Callable[P, Document]:
    """Make a service write an amendment in the language of the document that it `replaces`.

    The two are compared text by text.
    """

    @wraps(issue)
    def amend(*args: P.args, **kwargs: P.kwargs) -> Document:
        old = kwargs.get("replaces")
        if not isinstance(old, Document):
            return issue(*args, **kwargs)
        return in_language(old.language, lambda: issue(*args, **kwargs))

    return amend


def issuing_page(
    request: Request,
    make_form: Callable[..., F],
    save: Callable[[F], Record],
    *,
    customers_language: Callable[[F], str] | None = None,
    body: Callable[[], object] | None = None,
    **context: Any,
) -> HttpResponse:
    """Serve a form that issues documents, adding fields for their language and letterhead.

    With `customers_language`, the language defaults to what that gives for the valid form.
    `body` is worked out in that language before the lock is taken, and becomes the form's "body".
    """
    default = [("", _("The customer's, or else mine"))] if customers_language else []

    def with_language(**kwargs: Any) -> F:
        form = make_form(**kwargs)
        form.fields["language"] = forms.ChoiceField(
            label=_("Language of the document"),
            choices=[*default, *settings.LANGUAGES],
            initial="" if default else translation.get_language(),
            required=False,
        )
        letterhead.ask_for_missing(form, request)
        form.order_fields([name for name in form.fields if name != "password"])
        return form

    def language_of(form: F) -> str | None:
        return (
            form.cleaned_data["language"]
            or (customers_language and customers_language(form))
            or translation.get_language()
        )

    def prepare(form: F) -> None:
        if body:
            with translation.override(language_of(form)):
                form.cleaned_data["body"] = body()

    def issue(form: F) -> Record:
        language = language_of(form)
        del form.cleaned_data["language"]
        letterhead.save_missing(form, request)
        return in_language(language, lambda: save(form))

    return form_page(request, with_language, issue, prepare=prepare, **context)
