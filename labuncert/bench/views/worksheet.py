"""A shift on one screen. Each row is sent by itself, to be shown or saved."""

from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request, allow
from labuncert.core.errors import Refused
from labuncert.core.models import Role
from labuncert.core.pages.forms import add_errors
from labuncert.methods.models import MethodVersion
from labuncert.methods.selectors import methods_in_use

from .. import selectors, sheet
from ..assessment import Assessment, assess_new
from ..entry import Entry
from ..forms.worksheet import SheetForm
from ..models import Result
from ..services import reentry
from ..services.rounds import find_sample, open_rounds
from ..services.worksheet import current_result, save_row
from ..standing import examine
from .entry import live_context, remembered, version_or_404

_LAST_METHOD = "worksheet"


@allow(Role.ANALYST)
def start(request: Request) -> HttpResponse:
    """Go to the worksheet of the method that was used last."""
    methods = methods_in_use()
    method = methods.filter(code=request.session.get(_LAST_METHOD)).first() or methods.first()
    return (
        redirect("bench:worksheet-method", method.code) if method else redirect("methods:methods")
    )


@allow(Role.ANALYST)
def worksheet(request: Request, method: str) -> HttpResponse:
    """Show a method's worksheet. A POST previews or saves one row."""
    version = version_or_404(method)
    if request.method == "POST":
        return _row(request, version)
    open_rounds()
    if request.session.get(_LAST_METHOD) != method:
        request.session[_LAST_METHOD] = method
    stage = version.definition.determination
    context = {
        "version": version,
        "form": SheetForm(version=version, start=remembered(Result, version, request.user)),
        "portions": range(1, stage.portions + 1),
        "rows": sheet.rows(version, request.user),
        "blank": sheet.SheetRow(stage),
        "methods": methods_in_use(),
    }
    if version.definition.standardisation:
        context["lacks_titre"] = not selectors.titres_for(version, context["form"].moment)  # type: ignore[attr-defined]
    return render(request, "bench/worksheet.html", context)


def _row(request: Request, version: MethodVersion) -> HttpResponse:
    # Someone else may have signed in since, in another tab, while this row was waiting.
    if request.POST.get("analyst") != str(request.user.pk):
        return render(request, "accounts/expired.html", status=403)
    form = SheetForm(version=version, start=Entry([]), data=request.POST)
    if "save" not in request.POST:
        context = live_context(form, lambda entry: _preview(request, version, form, entry))
        return render(request, "bench/sheet_outcome.html", context)
    if form.is_valid():
        data = form.cleaned_data
        try:
            result = save_row(
                code=data["code"],
                material=data["material"],
                version=version,
                entry=form.entry,
                by=request.user,
            )
        except ValidationError as error:
            add_errors(form, error)
        else:
            row = sheet.SheetRow(
                result.stage, result.sample, examine(Result.objects.get(pk=result.pk))
            )
            return render(request, "bench/sheet_row.html", {"row": row})
    return render(request, "bench/sheet_outcome.html", {"form": form}, status=422)


def _preview(
    request: Request, version: MethodVersion, form: SheetForm, entry: Entry
) -> tuple[Assessment, bool]:
    sample = find_sample(form.cleaned_data.get("code", ""), entry.measured_at)
    if sample and sample.round_at and sample.code != form.cleaned_data["code"]:
        form.found_round = sample
    result = current_result(sample, version, entry)
    if result is None:
        control = sample.crm if sample else None
        return assess_new(
            version, "determination", entry, control=control, laboratory=request.laboratory
        ), False
    if not result.is_draft:
        raise Refused(
            _("%(sample)s already has result %(result)s. Correct that, or ask for a retest."),
            sample=result.sample,
            result=result,
        )
    return reentry.assess_continuation(result, entry)
