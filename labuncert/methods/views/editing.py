"""The metrologist's pages."""

from functools import partial

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request, allow, require_role
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page, is_live, reason_page

from .. import services
from ..forms.editor import ImportForm, MethodForm
from ..models import Method, MethodVersion
from ..selectors import methods_using
from .preview import offered_links, preview


@allow(Role.METROLOGIST)
def new(request: Request, pk: int | None = None) -> HttpResponse:
    """The editor for a new method: empty, or a copy of version `pk`."""
    like = MethodVersion(content={}) if pk is None else get_object_or_404(MethodVersion, pk=pk)
    make_form = partial(MethodForm, content=like.content | {"code": ""}, trial=like.trial)
    return _editor(request, make_form, None, _("New method"))


@allow(Role.METROLOGIST)
def edit(request: Request, pk: int) -> HttpResponse:
    """The editor for a method's next version."""
    method = get_object_or_404(Method, pk=pk)
    start = method.latest
    make_form = partial(MethodForm, content=start.content, trial=start.trial, keeps_code=True)
    return _editor(request, make_form, method, _("Edit %(name)s") % {"name": method})


def _editor(
    request: Request, make_form: "partial[MethodForm]", method: Method | None, title: str
) -> HttpResponse:
    if is_live(request):
        form = make_form(data=request.POST)
        context = preview(form.definition, form.trial) if form.is_valid() else {}
        return render(request, "methods/live.html", {"form": form, **context})
    return form_page(
        request,
        make_form,
        lambda form: services.save_draft(
            definition=form.definition, method=method, trial=form.trial, by=request.user
        ),
        title=title,
        record=method,
        template="methods/editor.html",
        button=_("Save as a draft"),
        links=offered_links(method.code if method else ""),
    )


@allow(Role.METROLOGIST)
def upload(request: Request) -> HttpResponse:
    """The page that imports a method file as a draft."""
    return form_page(
        request,
        ImportForm,
        lambda form: services.import_definition(definition=form.definition, by=request.user),
        title=_("Import a method"),
        lead=_("It becomes a draft. A code that is already here makes that method's next version."),
        button=_("Import the method"),
    )


@allow(Role.METROLOGIST, Role.MANAGER)
def publish(request: Request, pk: int) -> HttpResponse:
    """The page that publishes a draft."""
    require_role(request.user, *services.publishing_roles(request.laboratory))
    record = get_object_or_404(MethodVersion, pk=pk)
    return reason_page(
        request,
        record,
        lambda why: services.publish(version=record, by=request.user, reason=why),
        title=_("Publish %(name)s") % {"name": record},
        lead=_("It is frozen, and new measurements use it. Earlier results keep their version."),
        button=_("Publish"),
    )


@allow(Role.METROLOGIST)
def discard(request: Request, pk: int) -> HttpResponse:
    """The page that discards a draft."""
    record = get_object_or_404(MethodVersion, pk=pk)
    return reason_page(
        request,
        record,
        lambda why: services.discard(version=record, by=request.user, reason=why),
        title=_("Discard %(name)s") % {"name": record},
        button=_("Discard"),
    )


@allow(Role.METROLOGIST)
def use(request: Request, pk: int) -> HttpResponse:
    """The page that takes a method out of use, or puts it back."""
    record = get_object_or_404(Method, pk=pk)
    button = _("Take out of use") if record.in_use else _("Put back in use")
    users = "; ".join(map(str, methods_using(record.code))) if record.in_use else ""
    warning = _("These methods build on it, and will get nothing new from it: %(names)s.")
    return reason_page(
        request,
        record,
        lambda why: services.set_in_use(
            method=record, in_use=not record.in_use, by=request.user, reason=why
        ),
        title=f"{button}: {record}",
        button=button,
        warnings=[warning % {"names": users}] if users else [],
    )
