from functools import partial
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.accounts.access import Request, allow
from labuncert.core.jobs import progress
from labuncert.core.jobs.pages import in_background
from labuncert.core.models import Role, User
from labuncert.core.pages.exports import FORMATS, spreadsheet
from labuncert.core.pages.form_pages import form_page
from labuncert.core.pages.forms import add_errors, show_when
from labuncert.core.records.attachments import read_upload
from labuncert.files.cells import MAX_ROWS
from labuncert.files.tables import MAX_BYTES
from labuncert.methods.selectors import methods_in_use
from labuncert.studies.models import Study

from .. import uploads
from ..importing.fields import Field, Importer
from ..importing.kinds import KINDS, importer_for
from ..importing.layout import Layout
from ..importing.reading import first_layout
from ..importing.run import import_file

MOST_SHOWN = 200
# A larger file, of several hundred rows, is left to a worker.
_MOST_BYTES_AT_ONCE = 30_000
_LISTS = {
    "readings": "bench:results",
    "titres": "bench:titres",
    "crms": "registry:crms",
    "instruments": "registry:instruments",
    "titrants": "registry:titrants",
}


class KindForm(forms.Form):
    """Asks what a file holds, and cleans to an `importer`."""

    kind = forms.ChoiceField(label=gettext_lazy("The file holds"))
    method = forms.ModelChoiceField(
        methods_in_use(), label=gettext_lazy("Method"), required=False, empty_label=None
    )
    study = forms.ModelChoiceField(
        Study.objects.filter(status=Study.Status.DRAFT, top_down__isnull=True).only("number"),
        label=gettext_lazy("Study"),
        required=False,
        empty_label=None,
    )

    importer: Importer

    def __init__(self, *, user: User, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.user = user
        offered = [(kind, label) for kind, (label, role) in KINDS.items() if user.has_role(role)]
        self.fields["kind"].choices = offered  # type: ignore[attr-defined]
        show_when(self, "kind", {"method": "readings titres", "study": "precision trueness"})

    def clean(self) -> None:
        data = self.cleaned_data
        if "kind" in data:
            study = data.get("study") and Study.objects.get(pk=data["study"].pk)
            self.importer = importer_for(data["kind"], self.user, data.get("method"), study)


class UploadForm(KindForm):
    """Asks for a file, and what it holds."""

    upload = forms.FileField(
        label=gettext_lazy("File"), help_text=gettext_lazy("CSV, XLSX, XLS or ODS.")
    )


class MatchForm(forms.Form):
    """Asks for each field's column, or for one value to use in every row."""

    order = forms.ChoiceField(
        label=gettext_lazy("In a date such as 03/04/2025"),
        required=False,
        choices=[
            ("", gettext_lazy("Choose…")),
            ("dmy", gettext_lazy("The day comes first")),
            ("mdy", gettext_lazy("The month comes first")),
        ],
    )

    def __init__(self, expected: list[Field], layout: Layout, data: Any) -> None:
        matched = {f"column-{n}": layout.columns.get(item.name) for n, item in enumerate(expected)}
        super().__init__(data or matched)
        self.expected = expected
        choices = [
            ("", _("No column")),
            *((n, name or str(n + 1)) for n, name in enumerate(layout.headers)),
        ]
        for n, item in enumerate(expected):
            self.fields[f"column-{n}"] = forms.TypedChoiceField(
                choices=choices,
                coerce=int,
                empty_value=None,
                required=False,
                widget=forms.Select({"aria-label": item.label}),
            )
            label = f"{item.label}: {_('the same in every row')}"
            self.fields[f"constant-{n}"] = forms.CharField(
                required=False, max_length=300, widget=forms.TextInput({"aria-label": label})
            )

    @property
    def lines(self) -> list[tuple[Field, forms.BoundField, forms.BoundField]]:
        """Each expected field, with its inputs for a column and for a constant."""
        return [
            (item, self[f"column-{n}"], self[f"constant-{n}"])
            for n, item in enumerate(self.expected)
        ]

    def part(self, prefix: str) -> dict[str, Any]:
        """What was chosen as each field's "column" or "constant", without the blanks."""
        chosen = (
            (item.name, self.cleaned_data[f"{prefix}-{n}"]) for n, item in enumerate(self.expected)
        )
        return {name: value for name, value in chosen if value not in (None, "")}


@allow(Role.ANALYST, Role.METROLOGIST)
def upload(request: Request) -> HttpResponseBase:
    """The page that takes a file to import, or gives an empty template for one."""
    if (kind := request.POST.get("template")) in FORMATS:
        kind_form = KindForm(user=request.user, data=request.POST)
        if kind_form.is_valid():
            fields = [item for item in kind_form.importer.fields() if item.in_template]
            headers = [f"{item.name} ({item.unit})" if item.unit else item.name for item in fields]
            return spreadsheet([headers], kind_form.cleaned_data["kind"], kind)

    def check(form: UploadForm) -> None:
        first_layout(form.importer, read_upload(form.cleaned_data["upload"], "upload"))

    def save(form: UploadForm) -> str:
        kept = uploads.keep(request, form.cleaned_data["upload"])
        query = {name: request.POST.get(name, "") for name in ("kind", "method", "study")}
        return reverse("exchange:upload-match", args=[kept.pk], query=query)

    return form_page(
        request,
        partial(UploadForm, user=request.user, initial=request.GET.dict()),
        save,
        prepare=check,
        title=_("Import"),
        lead=_(
            "You see what was understood before anything is saved. A file may have %(size)s MB "
            "and %(rows)s rows."
        )
        % {"size": MAX_BYTES // 2**20, "rows": MAX_ROWS},
        template="exchange/upload.html",
    )


@allow(Role.ANALYST, Role.METROLOGIST)
def match(request: Request, pk: int) -> HttpResponse:
    """The page that matches columns and previews the import, and saves it once confirmed."""
    kept, kind_form = uploads.own(request, pk), KindForm(user=request.user, data=request.GET)
    if not kind_form.is_valid():
        raise Http404
    importer, data, kind = kind_form.importer, bytes(kept.data), kind_form.cleaned_data["kind"]
    title = f"{_('Import') if 'confirm' in request.POST else _('Preview')}: {kept.name}"
    if job := in_background(request, title, lambda: len(data) > _MOST_BYTES_AT_ONCE):
        return job
    progress.start(_("Reading the file"))
    layout = first_layout(importer, data)
    form, outcome = MatchForm(importer.fields(), layout, request.POST), None
    if form.is_valid():
        try:
            outcome = import_file(
                importer,
                kept.name,
                data,
                dry_run="confirm" not in request.POST,
                columns=form.part("column") if request.POST else None,
                constants=form.part("constant"),
                order=form.cleaned_data["order"] or None,
            )
        except ValidationError as error:
            add_errors(form, error)
    if outcome and not outcome.faults and "confirm" in request.POST:
        counts = {"new": outcome.added, "old": len(outcome.lines) - outcome.added}
        messages.success(request, _("Imported: %(new)s. Already on record: %(old)s.") % counts)
        if request.POST.get("previewed", outcome.digest) != outcome.digest:
            text = _(
                "What was saved differs from the preview, as it does after a titre or "
                "certificate has changed. Check the imported figures."
            )
            messages.warning(request, text)
        return redirect(_LISTS.get(kind) or kind_form.cleaned_data["study"])
    context = {
        "title": kept.name,
        "kind": KINDS[kind][0],
        "form": form,
        "outcome": outcome,
        "most": MOST_SHOWN,
    }
    return render(request, "exchange/match.html", context)
