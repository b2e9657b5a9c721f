import json
import secrets
from collections.abc import Sequence
from datetime import datetime
from typing import overload

from django.conf import settings
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.text import Truncator
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert import __version__
from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Attachment, Laboratory, Record, Role, User
from labuncert.core.pages.labels import qr_code
from labuncert.core.records import attachments, audit
from labuncert.core.records.numbering import next_number
from labuncert.core.templatetags.unit_symbols import local_units

from . import pdf, signing
from .bodies import Body, DocumentContent, Person, Translation
from .kinds import Kind
from .languages import keeps_language
from .letterhead import is_reachable
from .models import Document, Rendition, Subject
from .selectors import records_of
from .wording import Wording

# The version of the content's layout. Keys may be added, and never removed.
FORMAT = 1
LOGO = "labuncert:logo"


@audit.writing()
@keeps_language
def issue(
    kind: Kind[Body],
    *,
    subject: str,
    records: Sequence[Record],
    body: Body,
    by: User,
    second: Translation[Body] | None = None,
    replaces: Document | None = None,
    reason: str = "",
) -> Document:
    """Take a number and freeze the content. `pdf_of` renders it later, outside the lock."""
    require_role(by, *((Role.MANAGER,) if replaces else kind.issuers))
    if replaces:
        replaces = _invalidate(replaces, Document.Status.AMENDED, by=by, reason=reason)
        if replaces.kind != kind.code:
            raise Refused(_("An amendment must be of the same kind as the document it replaces."))
    laboratory, now, number = Laboratory.load(), timezone.now(), next_number(kind.series)
    content: DocumentContent[Body] = {
        "format": FORMAT,
        "number": number,
        "issued_at": local_time(now, laboratory),
        "issued_by": name_and_position(by),
        "laboratory": {
            "name": laboratory.name,
            "address": laboratory.address,
            "contact": laboratory.contact,
            "time_zone": laboratory.time_zone,
            "is_demo": laboratory.is_demo,
            "logo_id": laboratory.logo_id,
        },
        "replaces": None,
        "records": [record.reference for record in records],
        "chain_head": str(audit.head()),
        "software": f"labuncert {__version__}",
        "body": body,
    }
    if second:
        content["translation"] = second
    if replaces:
        content["replaces"] = {
            "number": replaces.number,
            "issued_at": replaces.content["issued_at"],
            "reason": reason,
        }
    document = Document(
        kind=kind.code,
        number=number,
        token=secrets.token_urlsafe(16),
        subject=Truncator(subject).chars(300),
        language=translation.get_language() or settings.LANGUAGE_CODE,
        content=content,
        issued_by=by,
        issued_at=now,
        replaces=replaces,
    )
    audit.save(document, gettext_noop("issued"), by=by, reason=reason)
    Subject.objects.bulk_create(
        Subject(document=document, record_type=record._meta.label_lower, record_id=record.pk)
        for record in records
    )
    return document


@audit.writing()
def reissue(*, document: Document, by: User, reason: str) -> Document:
    """Amend a document whose figures are frozen: only the laboratory's details can differ."""
    if not document.type.amends_by_copying:
        raise Refused(_("Amend this document from its own page."))
    return issue(
        document.type,
        subject=document.subject,
        records=records_of(document),
        body=document.content["body"],
        by=by,
        replaces=document,
        reason=reason,
    )


@audit.writing()
def withdraw_document(*, document: Document, by: User, reason: str) -> Document:
    """Withdraw a valid document, and call its kind's `on_withdrawal`. Its PDF is kept."""
    require_role(by, Role.MANAGER)
    document = _invalidate(document, Document.Status.WITHDRAWN, by=by, reason=reason)
    if on_withdrawal := document.type.on_withdrawal:
        on_withdrawal(document=document, by=by, reason=reason)
    return document


def pdf_of(document: Document, site: str = "") -> Attachment:
    """The stored PDF, rendered first if the document is still pending.

    `site` is the address that the QR code takes if the laboratory has set none, and if another
    computer could reach it.
    """
    stored = Rendition.objects.filter(document=document)
    if rendition := stored.first():
        return rendition.file
    if advice := pdf.missing_library():
        raise Refused(advice)
    logo = document.content["laboratory"]["logo_id"]
    embedded = json.dumps({**document.content, "kind": document.kind}, indent=1, ensure_ascii=False)
    data = signing.sign(
        pdf.render_pdf(
            html_of(document, site),
            {LOGO: bytes(Attachment.objects.get(pk=logo).data)} if logo else {},
            (f"{document.number}.json", embedded),
        )
    )
    with audit.writing():
        # Another request may have finished first, and its bytes are then the document.
        if rendition := stored.first():
            return rendition.file
        file = attachments.store(f"{document.number}.pdf", data, by=None)
        audit.save(Rendition(document=document, file=file), gettext_noop("rendered"), by=None)
        return file


def html_of(document: Document, site: str = "") -> str:
    """The HTML from which a document's PDF is made. `site` is as for `pdf_of`."""
    laboratory = Laboratory.load()
    address = check_address(document, laboratory, site)
    context = {
        "title": document.type.title,
        "language": document.language,
        "wording": Wording(document),
        "logo": LOGO,
        "check_address": address,
        "qr": address and qr_code(address),
    }
    with translation.override(document.language), timezone.override(laboratory.zone), local_units():
        return render_to_string(document.type.template, {**document.content, **context})


def check_address(document: Document, laboratory: Laboratory, site: str = "") -> str:
    """The address of its public page, or "" if nobody could reach it. `site` is as for `pdf_of`."""
    base = laboratory.web_address or (site if is_reachable(site) else "")
    # A demo is tried on one computer, so its codes may lead there.
    if laboratory.is_demo:
        base = base or site or "http://localhost:8000"
    return base and base.rstrip("/") + reverse("documents:check", args=[document.token])


@overload
def local_time(moment: datetime, laboratory: Laboratory) -> str: ...
@overload
def local_time(moment: datetime | None, laboratory: Laboratory) -> str | None: ...
def local_time(moment: datetime | None, laboratory: Laboratory) -> str | None:
    """A time as documents store it: ISO 8601 to the minute, in the laboratory's zone."""
    return moment.astimezone(laboratory.zone).isoformat(timespec="minutes") if moment else None


@overload
def name_and_position(user: User) -> Person: ...
@overload
def name_and_position(user: User | None) -> Person | None: ...
def name_and_position(user: User | None) -> Person | None:
    """A user's name and position, as documents store them."""
    return {"name": str(user), "position": user.position} if user else None


def _invalidate(document: Document, status: Document.Status, *, by: User, reason: str) -> Document:
    require_reason(reason)
    document = audit.lock(document)
    if document.status != Document.Status.VALID:
        raise Refused(_("%(document)s is already amended or withdrawn."), document=document)
    document.status, document.status_reason = status, reason
    action = {"amended": gettext_noop("amended"), "withdrawn": gettext_noop("withdrawn")}[status]
    return audit.save(document, action, by=by, reason=reason)
