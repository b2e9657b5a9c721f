"""What a pack says of each record: as it was when it was used, and what has changed since."""

import json
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from django.utils.formats import localize
from django.utils.text import capfirst, slugify
from django.utils.timezone import localtime
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.bench import models as bench
from labuncert.bench.models import Result, Titre
from labuncert.bench.standing import Finding
from labuncert.core.models import Attachment, AuditEntry, Record, WorkflowRecord
from labuncert.core.records import audit, history
from labuncert.documents.models import Document
from labuncert.methods.models import MethodVersion
from labuncert.registry import models as registry

from .. import models as quality
from ..issuing import contents
from ..issuing.bodies import ProtocolMeasurement
from ..standing.documents import examine_document
from .gathering import Evidence

# The index's sections, in order, with their kinds of record. Results are sorted by `_section`.
SECTIONS: dict[str, tuple[Any, tuple[type[Record], ...]]] = {
    "documents": (gettext_lazy("Documents"), (Document, quality.Mailing)),
    "results": (gettext_lazy("Results"), ()),
    "sources": (gettext_lazy("Results under them, and other attempts"), (bench.Retest,)),
    "titres": (gettext_lazy("Titres, blanks and curves"), (Titre, registry.Titrant)),
    "samples": (gettext_lazy("Samples"), (quality.Lot, bench.Sample, bench.WorksheetRow)),
    "methods": (
        gettext_lazy("Methods, specifications and studies"),
        (MethodVersion, bench.Specification, WorkflowRecord),
    ),
    "instruments": (
        gettext_lazy("Instruments and their certificates"),
        (registry.Instrument, registry.Calibration),
    ),
    "crms": (gettext_lazy("CRMs"), (registry.Crm,)),
    "controls": (gettext_lazy("Control samples"), (bench.ControlLimits,)),
    "checks": (gettext_lazy("Intermediate checks"), (bench.CheckSchedule, bench.IntermediateCheck)),
    "authorisations": (gettext_lazy("Authorisations"), (bench.Authorisation,)),
    "holds": (gettext_lazy("Holds"), (bench.Hold, quality.Nonconformity, quality.CorrectiveAction)),
    "answers": (gettext_lazy("Answers to queries"), (bench.QueryAnswer,)),
}
# The first of these that a record has describes it in the index.
_SUMMARIES = ("subject", "summary", "plan", "reason", "description", "evidence", "limits", "name")
# Files that open as documents. Anything else could run, so its name must not say what it is.
_HARMLESS = {"pdf", "png", "jpg", "jpeg", "tif", "tiff", "txt", "docx", "xlsx", "odt", "ods"}


@dataclass
class Sheet:
    """One record's page in a pack. `facts` are as it was used, unless it `is_new` since then."""

    record: Record
    path: str
    section: str
    kind: str
    name: str
    summary: str
    state: tuple[str, str] | None
    is_new: bool
    facts: list[history.Change]
    before: list[history.Event]
    since: list[history.Event]
    files: list[Attachment]
    is_altered: bool
    findings: list[Finding]
    measurement: ProtocolMeasurement | None = None

    @property
    def entries(self) -> list[AuditEntry]:
        """All its audit entries."""
        return [event.entry for event in (*self.before, *self.since)]


def sheet_of(record: Record, evidence: Evidence) -> Sheet:
    """Read a record's history, and check the record against it."""
    events, used_at = history.events(record), evidence.records[record]
    before = [event for event in events if event.entry.sequence <= used_at]
    sheet = Sheet(
        record=record,
        path=path_of(record),
        section=_section(record, evidence),
        kind=_kind(record),
        name=str(record),
        summary=_summary(record),
        state=getattr(record, "state", None),
        is_new=not before,
        facts=[],
        before=before,
        since=events[: len(events) - len(before)],
        files=_files([event.entry for event in events], record),
        is_altered=not events
        or bool(audit.differences(record, events[0].entry))
        or any(event.entry.hash != audit.hash_of(event.entry) for event in events),
        findings=[],
    )
    laboratory = evidence.examiner.records.laboratory
    if isinstance(record, Result):
        examination = evidence.examinations[record]
        sheet.measurement = contents.protocol([examination], [], laboratory)["results"][0]
        sheet.findings, sheet.state = examination.findings, examination.state
        if control := examination.control:
            sheet.summary += f"; {control.state[1]}; {control.basis}"
    elif isinstance(record, Titre):
        sheet.measurement = contents.protocol([], [record], laboratory)["titres"][0]
        sheet.findings = evidence.examiner.examine_titre(record)
    elif events:
        content = json.loads((before or events)[0].entry.content)
        sheet.facts = history.changes_between(type(record), {}, content)
    if isinstance(record, Document):
        examined = examine_document(record)
        sheet.findings, sheet.state = examined.findings, examined.state
    return sheet


def path_of(record: Record) -> str:
    """Where a record's page lies in the pack. Its key keeps it apart from any look-alike."""
    return f"records/{record._meta.model_name}-{record.pk}.html"


def file_path(file: Attachment) -> str:
    """Where an uploaded file lies in the pack: plain ASCII, whatever its own name is."""
    name = PurePosixPath(file.name.replace("\\", "/"))
    suffix, stem = slugify(name.suffix)[:10], slugify(name.stem)[:50] or "file"
    if suffix not in _HARMLESS:
        stem, suffix = "-".join(filter(None, [stem, suffix])), "txt" if suffix == "xml" else "bin"
    return f"files/{file.pk}-{stem}.{suffix}"


def _files(entries: list[AuditEntry], record: Record) -> list[Attachment]:
    """Every file that it has ever had, since a scan may have been replaced."""
    names = [field.name for field in record._meta.fields if field.related_model is Attachment]
    keys = {json.loads(entry.content).get(name) for name in names for entry in entries} - {None}
    return list(Attachment.objects.filter(pk__in=keys).order_by("pk"))


def _section(record: Record, evidence: Evidence) -> str:
    if isinstance(record, Result):
        other = "controls" if record.control_id else "sources"
        return "results" if record in evidence.reported else other
    kinds = (name for name, (_title, models) in SECTIONS.items() if isinstance(record, models))
    return next(kinds, "documents")


def _kind(record: Record) -> str:
    if isinstance(record, Titre):
        return record.get_kind_display()
    name = record.type.title if isinstance(record, Document) else record._meta.verbose_name
    return str(capfirst(name))


def _summary(record: Record) -> str:
    parts: list[object]
    if isinstance(record, Result):
        figure = f"{record.quantity}: {record.statement or '—'}"
        parts = [record.sample, figure, localize(localtime(record.measured_at))]
    elif isinstance(record, Titre):
        parts = [record.statement, localize(localtime(record.measured_at))]
    elif isinstance(record, bench.IntermediateCheck):
        parts = [record.summary, localize(localtime(record.checked_at))]
    elif isinstance(record, MethodVersion):
        parts = [_(record.definition.name)]
    elif isinstance(record, bench.Specification):
        parts = [record.limits.text]
    else:
        texts = (getattr(record, name, None) for name in _SUMMARIES)
        parts = [next((_(text) for text in texts if text and isinstance(text, str)), "")]
    return "; ".join(str(part) for part in parts if part)
