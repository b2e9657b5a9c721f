"""The one way in which a page saves a form."""

import hashlib
import secrets
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse, HttpResponseRedirect, QueryDict
from django.shortcuts import render
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from ..accounts.access import Request
from ..errors import Stale
from ..models import Record, Submission
from ..records import audit, history
from . import unsaved_forms
from .forms import ReasonForm, add_errors

F = TypeVar("F", bound=forms.BaseForm)


def form_page(
    request: Request,
    make_form: Callable[..., F],
    save: Callable[[F], Record | str],
    *,
    title: str,
    record: Record | None = None,
    template: str = "form.html",
    prepare: Callable[[F], None] | None = None,
    **context: Any,
) -> HttpResponse:
    """Show a form, and on a valid POST call `save` once and go to the record or URL it returns.

    `record` is what the form changes. It is given the revision that the user saw, so that the
    service refuses a stale form. `prepare` does any slow reading before the lock is taken.
    """
    posted = request.method == "POST"
    data = request.POST if posted else unsaved_forms.take(request)
    if posted and (done := _earlier_outcome(request)):
        return HttpResponseRedirect(done)
    if data is not None and not posted:
        messages.warning(
            request, _("Your sign-in had expired. Here is what you typed; it is not saved yet.")
        )
    if record is not None:
        context.setdefault("back", record.get_absolute_url())
        if data is not None:
            record.revision = _revision_seen(data)
        context["revision"] = record.revision

    form = make_form(data=data, files=request.FILES if posted else None)
    if posted and form.is_valid():
        try:
            if prepare:
                prepare(form)
            with audit.writing():
                return HttpResponseRedirect(_earlier_outcome(request) or _save(request, form, save))
        except ValidationError as error:
            add_errors(form, error)
            if isinstance(error, Stale) and record and error.stored.reference == record.reference:
                # Told what the other person did, the user may now save on purpose.
                context["missed"] = history.events(error.stored, after=context["revision"])
                context["revision"] = error.stored.revision
    token = (data and data.get("form_token")) or secrets.token_hex(16)
    return render(request, template, {"form": form, "title": title, "form_token": token, **context})


def reason_page(
    request: Request, record: Record, act: Callable[[str], Record], *, title: str, **context: Any
) -> HttpResponse:
    """A page that asks for a reason, calls `act` with it, and goes to the record returned."""
    return form_page(
        request,
        ReasonForm,
        lambda form: act(form.cleaned_data["reason"]),
        title=title,
        record=record,
        **context,
    )


def edit_title(record: Record | None, adding: str) -> str:
    """The title of a page that edits the record, or `adding` if there is none yet."""
    return _("Edit %(name)s") % {"name": record} if record else adding


def is_live(request: Request) -> bool:
    """Whether a page asks for its figures while the user types. Nothing is saved then."""
    return request.method == "POST" and "HX-Request" in request.headers


def _revision_seen(data: QueryDict) -> int:
    text = data.get("revision", "")
    return int(text) if text.isdecimal() and len(text) < 10 else -1


def _save(request: Request, form: F, save: Callable[[F], Record | str]) -> str:
    outcome = save(form)
    url = outcome if isinstance(outcome, str) else outcome.get_absolute_url()
    if request.POST.get("form_token"):
        Submission.remember(_submission_key(request), url)
    return url


def _earlier_outcome(request: Request) -> str | None:
    submission = Submission.objects.filter(key=_submission_key(request)).first()
    return submission.outcome if submission else None


def _submission_key(request: Request) -> str:
    """The content counts too: after Back, the same form with other figures is a new entry."""
    fields = without_secrets(dict(request.POST.lists()))
    files = {name: [file.name, file.size] for name, file in request.FILES.dict().items()}  # type: ignore[union-attr]
    text = audit.canonical([request.user.pk, request.get_full_path(), fields, files])
    return hashlib.sha256(text.encode()).hexdigest()


def without_secrets(request: Mapping[str, Any]) -> dict[str, Any]:
    """What tells one request from another, in a form whose hash is safe to store.

    A password that only proves who is asking is left out. A new one counts, under the secret key.
    """
    return {
        name: salted_hmac("labuncert.repeat", str(value), algorithm="sha256").hexdigest()
        if "password" in name
        else value
        for name, value in request.items()
        if name not in ("password", "old_password", "csrfmiddlewaretoken")
    }
