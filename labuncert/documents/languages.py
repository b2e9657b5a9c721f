"""A document is written in the language that is active when it is issued."""

from collections.abc import Callable
from functools import wraps
from itertools import permutations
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
from .bodies import Body, Translation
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


def in_second_language(language: str, make_body: Callable[[], Body]) -> Translation[Body] | None:
    """The body that `make_body` gives in that language. None for "", and for the active one."""
    if language in ("", translation.get_language()):
        return None
    with translation.override(language):
        return {"language": language, "body": make_body()}


def issuing_page(
    request: Request,
    make_form: Callable[..., F],
    save: Callable[[F], Record],
    *,
    customers_languages: Callable[[F], tuple[str, str]] | None = None,
    body: Callable[[], object] | None = None,
    **context: Any,
) -> HttpResponse:
    """Serve a form that issues documents, adding fields for their language and letterhead.

    With `customers_languages`, it offers two languages as well, and defaults to what that gives for
    the valid form. `save` then finds the second as the form's "second_language".
    `body` is worked out in the first before the lock is taken, and becomes the form's "body".
    """
    choices = list(settings.LANGUAGES)
    if customers_languages:
        pairs = [(f"{a}+{b}", f"{one} + {two}") for (a, one), (b, two) in permutations(choices, 2)]
        choices = [("", _("The customer's, or else mine")), *choices, *pairs]

    def with_language(**kwargs: Any) -> F:
        form = make_form(**kwargs)
        form.fields["language"] = forms.ChoiceField(
            label=_("Language of the document"),
            choices=choices,
            initial="" if customers_languages else translation.get_language(),
            required=False,
        )
        letterhead.ask_for_missing(form, request)
        form.order_fields([name for name in form.fields if name != "password"])
        return form

    def languages_of(form: F) -> tuple[str | None, str]:
        first, _plus, second = form.cleaned_data["language"].partition("+")
        if customers_languages and not first:
            first, second = customers_languages(form)
        return first or translation.get_language(), second

    def prepare(form: F) -> None:
        if body:
            with translation.override(languages_of(form)[0]):
                form.cleaned_data["body"] = body()

    def issue(form: F) -> Record:
        first, second = languages_of(form)
        del form.cleaned_data["language"]
        if customers_languages:
            form.cleaned_data["second_language"] = second
        letterhead.save_missing(form, request)
        return in_language(first, lambda: save(form))

    return form_page(request, with_language, issue, prepare=prepare, **context)
