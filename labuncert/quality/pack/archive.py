"""Writing a pack: a page for each record, the files, an index, and their checksums."""

import hashlib
import json
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from django.contrib.staticfiles import finders
from django.http import FileResponse
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from labuncert import __version__
from labuncert.bench.models import Result, Titre
from labuncert.core.accounts.access import require_role
from labuncert.core.jobs import progress
from labuncert.core.models import Attachment, AuditEntry, Laboratory, User
from labuncert.core.records import audit
from labuncert.core.records.database import consistent_snapshot
from labuncert.core.records.history import Event
from labuncert.documents.models import Document
from labuncert.documents.services import pdf_of

from ..proof.integrity import ASSESSORS
from .gathering import Evidence
from .sheets import SECTIONS, Sheet, file_path, path_of, sheet_of

CHECKSUMS, TRAIL = "SHA256SUMS.txt", "audit-trail.jsonl"


def download_pack(document: Document, *, by: User, site: str = "") -> FileResponse:
    """Send a document's pack, in the active language. `site` is as for `pdf_of`.

    It holds audit entries, so it is for those who may read the audit trail.
    """
    require_role(by, *ASSESSORS)
    # The response closes it.
    file = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        with timezone.override(Laboratory.load().zone):
            _write(document, file, by, site)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=f"{document.number}-pack.zip")


class _Archive:
    """A ZIP file that notes the SHA-256 of all that goes into it."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive, self.sums = archive, dict[str, str]()
        self.damaged: list[str] = []

    def add(self, path: str, data: str | bytes) -> None:
        data = data.encode() if isinstance(data, str) else data
        self.sums[path] = hashlib.sha256(data).hexdigest()
        self.archive.writestr(path, data)

    def add_file(self, path: str, file: Attachment) -> None:
        if path not in self.sums:
            # Not `file.data`, which would stay in memory.
            self.add(path, bytes(Attachment.objects.values_list("data", flat=True).get(pk=file.pk)))
            self.damaged += [] if self.sums[path] == file.sha256 else [path]


def _write(document: Document, file: IO[bytes], by: User, site: str) -> None:
    pdf_of(document, site)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as zipped:
        archive = _Archive(zipped)
        with consistent_snapshot():
            evidence = Evidence(Document.objects.get(pk=document.pk))
            context, sheets = _shared_context(evidence, by), []
            for record in progress.track(_("Writing the file"), list(evidence.records)):
                sheets.append(sheet := sheet_of(record, evidence))
                page = context | _sheet_context(sheet, evidence)
                archive.add(sheet.path, render_to_string("quality/pack/record.html", page))
                for attachment in sheet.files:
                    archive.add_file(file_path(attachment), attachment)
        # Outside the snapshot, because a PDF that is still pending is stored now.
        for item in evidence.of(Document):
            archive.add_file(_pdf_path(item), pdf_of(item, site))
        entries = sorted((e for sheet in sheets for e in sheet.entries), key=lambda e: e.sequence)
        archive.add(TRAIL, "".join(map(_line, entries)))
        context |= _index_context(sheets, evidence, archive)
        archive.add("index.html", render_to_string("quality/pack/index.html", context))
        sums = sorted(archive.sums.items())
        zipped.writestr(CHECKSUMS, "".join(f"{digest}  {path}\n" for path, digest in sums))


def _pdf_path(document: Document) -> str:
    return f"{document.number}.pdf"


def _line(entry: AuditEntry) -> str:
    """An entry with all that its hash covers, so that the hash can be worked out again."""
    fields = {field.attname: getattr(entry, field.attname) for field in entry._meta.fields}
    return json.dumps(json.loads(audit.canonical(fields)), ensure_ascii=False) + "\n"


def _shared_context(evidence: Evidence, by: User) -> dict[str, Any]:
    styles = (Path(str(finders.find(name))) for name in ("figures.css", "pack.css"))
    return {
        "document": evidence.document,
        "laboratory": evidence.examiner.records.laboratory,
        "language": get_language(),
        "style": "".join(path.read_text(encoding="utf-8") for path in styles),
        "made_at": timezone.now(),
        "made_by": by,
        "head": str(audit.head()),
        "software": f"labuncert {__version__}",
    }


def _sheet_context(sheet: Sheet, evidence: Evidence) -> dict[str, Any]:
    record = sheet.record
    return {
        "sheet": sheet,
        # A protocol's pointers to its own sections give way to links.
        "item": sheet.measurement and {**sheet.measurement, "uses": [], "titre": None},
        "links": [*_links(sheet, evidence)],
        "pdf": _pdf_path(record) if isinstance(record, Document) else "",
    }


def _links(sheet: Sheet, evidence: Evidence) -> Iterator[tuple[str, str]]:
    """The path and name of its files, and of the other records of the pack that it names."""
    record = sheet.record
    yield from ((file_path(file), file.name) for file in sheet.files)
    fields: Any = record._meta.fields
    named = {
        f"{field.related_model._meta.label_lower}:{getattr(record, field.attname)}"
        for field in fields
        if field.is_relation
    }
    if isinstance(record, Result | Titre):
        named |= {source.record for source in record.calculation.sources.values()}
    for reference in sorted(named & evidence.by_reference.keys()):
        other = evidence.by_reference[reference]
        yield path_of(other), str(other)


def _is_routine(sheet: Sheet, event: Event) -> bool:
    """Whether it is only later work going on as it should, such as the next good control."""
    if sheet.state and sheet.state[0] == "bad":
        return False
    if sheet.section == "controls" and event.entry.action in ("submitted", "approved"):
        return True
    later_work = "controls", "checks", "titres", "instruments", "crms", "methods"
    return event.first and sheet.section in later_work


def _index_context(sheets: list[Sheet], evidence: Evidence, archive: _Archive) -> dict[str, Any]:
    in_order = sorted(sheets, key=lambda sheet: (sheet.kind, sheet.record.pk))
    changes = [
        (sheet, event) for sheet in sheets for event in sheet.since if not _is_routine(sheet, event)
    ]
    files = {file_path(file): file.name for sheet in sheets for file in sheet.files}
    files = {_pdf_path(item): str(item.type.title) for item in evidence.of(Document)} | files
    return {
        "own": next(sheet for sheet in sheets if sheet.record == evidence.document),
        "pdf": _pdf_path(evidence.document),
        "altered": [*(sheet.name for sheet in sheets if sheet.is_altered), *archive.damaged],
        "changes": sorted(changes, key=lambda pair: pair[1].entry.sequence),
        "gaps": list(evidence.gaps),
        "sections": [
            (name, title, [sheet for sheet in in_order if sheet.section == name])
            for name, (title, _models) in SECTIONS.items()
        ],
        "files": [(path, name, archive.sums[path]) for path, name in files.items()],
        "checksums": CHECKSUMS,
        "trail": TRAIL,
    }
