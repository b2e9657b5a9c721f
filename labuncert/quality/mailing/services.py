"""A letter is recorded under the write lock, and sent outside it, where a server may be slow."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from smtplib import SMTPRecipientsRefused, SMTPResponseException

from django.conf import settings
from django.core import mail
from django.core.mail.backends.base import BaseEmailBackend
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.text import Truncator
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.bench import selectors as bench
from labuncert.bench.models import Customer
from labuncert.bench.standing import examine_all
from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Busy, Refused
from labuncert.core.models import Attachment, Laboratory, Role, User
from labuncert.core.records import audit
from labuncert.documents.models import Document
from labuncert.documents.selectors import reported_in
from labuncert.documents.services import check_address, pdf_of

from ..models import Mailing
from ..standing.documents import examine_document
from .selectors import customer_of

# The same letter again within this time is a double click.
REPEAT_WITHIN = timedelta(minutes=1)
_RIVALS = ("retest-pending", "correction-pending")


def require_mailable(document: Document) -> Customer:
    """The customer to whom the document may go now. Refuses, with the cause, if it may not."""
    _require_stands(document)
    if not (customer := customer_of(document)):
        raise Refused(
            _("%(document)s is for no one customer on record, so it has no contacts to go to."),
            document=document,
        )
    if not customer.emails:
        raise Refused(
            _("%(customer)s has no contact with an e-mail address. Add one under Customers."),
            customer=customer,
        )
    if not settings.EMAIL_HOST:
        raise Refused(
            _(
                "E-mail is not set up. Ask the administrator to set LABUNCERT_EMAIL_URL, or "
                "download the PDF and send it yourself."
            )
        )
    return customer


def _require_stands(document: Document) -> None:
    document = Document.objects.get(pk=document.pk)
    if document.status != Document.Status.VALID:
        raise Refused(_("%(document)s is already amended or withdrawn."), document=document)
    for concern in examine_document(document).concerns:
        raise Refused(
            _("%(document)s is under review, so it cannot be sent. %(why)s"),
            document=document,
            why=concern.text,
        )
    # A query leaves a document valid, but a figure that may be about to give way is not sent out.
    for examination in examine_all(reported_in(document, bench.results())):
        for query in examination.open_queries:
            if query.code in _RIVALS:
                raise Refused(
                    _("%(document)s cannot be sent until this is settled. %(result)s: %(why)s"),
                    document=document,
                    result=examination.result,
                    why=query.text,
                )


@audit.writing()
def record_mailings(
    *, document: Document, by: User, to: Sequence[str] | None = None, message: str = ""
) -> tuple[list[Mailing], list[Mailing]]:
    """Record a letter to each of `to`, by default all the customer's contacts.

    Returns the new letters, which the caller gives to `deliver` once its transaction has ended,
    and those that have only just been sent, and are not sent again.
    """
    require_role(by, Role.MANAGER)
    document = audit.lock(document)
    customer = require_mailable(document)
    audit.require_unaltered([customer])
    now, new, repeated = timezone.now(), [], []
    recent = document.mailings.filter(message=message, sent_at__gt=now - REPEAT_WITHIN)
    for address in _contacts_among(to, customer):
        if earlier := recent.filter(to=address).exclude(status=Mailing.Status.FAILED).first():
            repeated.append(earlier)
        else:
            mailing = Mailing(
                document=document, to=address, message=message, sent_by=by, sent_at=now
            )
            new.append(audit.save(mailing, gettext_noop("added"), by=by))
    return new, repeated


def _contacts_among(to: Sequence[str] | None, customer: Customer) -> list[str]:
    known = {address.casefold(): address for address in customer.emails}
    for address in to or ():
        if address.casefold() not in known:
            raise Refused(
                _("%(address)s is no contact of %(customer)s. Add it under Customers first."),
                "to",
                address=address,
                customer=customer,
            )
    chosen = known if to is None else {address.casefold() for address in to}
    return [address for key, address in known.items() if key in chosen]


def deliver(mailings: Sequence[Mailing], site: str = "") -> None:
    """Send one document's new letters, and record how each went. `site` is as for `pdf_of`."""
    if not mailings:
        return
    document, connection = mailings[0].document, mail.get_connection()
    try:
        pdf = pdf_of(document, site)
        connection.open()
    except (Refused, OSError, ValueError) as error:
        for mailing in mailings:
            _conclude(mailing, error)
    else:
        for mailing in mailings:
            _conclude(mailing, _send(mailing, pdf, connection, site))
    finally:
        # The letters have gone, however the server takes its leave.
        with suppress(OSError):
            connection.close()


def _send(
    mailing: Mailing, pdf: Attachment, connection: BaseEmailBackend, site: str
) -> Exception | None:
    try:
        # Making the PDF and reaching the server took time.
        _require_stands(mailing.document)
        letter = _letter(mailing, site)
        letter.attach(pdf.name, bytes(pdf.data), "application/pdf")
        connection.send_messages([letter])
    except (Refused, OSError, ValueError) as error:
        return error
    return None


def _letter(mailing: Mailing, site: str) -> mail.EmailMessage:
    document, sender = mailing.document, mailing.sent_by
    address = check_address(document, Laboratory.load(), site)
    titles, parts = [], [mailing.message]
    for language in filter(None, (document.language, document.second_language)):
        with translation.override(language):
            titles.append(str(document.type.title))
            context = {**document.content, "title": titles[-1], "check_address": address}
            parts.append(render_to_string("quality/letter.txt", context))
    laboratory = document.content["laboratory"]
    parts.append("\n".join([str(sender), laboratory["name"], laboratory["contact"]]))
    subject = f"{' / '.join(titles)} {document.number}: {Truncator(document.subject).chars(80)}"
    return mail.EmailMessage(
        # On one line, so that a sample's code cannot add a header.
        " ".join(subject.split()),
        "\n\n".join(part.strip() for part in parts if part.strip()) + "\n",
        to=[mailing.to],
        reply_to=[sender.email] if sender.email else [],
    )


def _conclude(mailing: Mailing, error: Exception | None) -> None:
    mailing.status = Mailing.Status.FAILED if error else Mailing.Status.SENT
    if isinstance(error, Refused):
        mailing.status_reason = error.messages[0]
    elif error:
        cause = Truncator(_cause(error).replace("\0", "")).chars(500)
        mailing.status_reason = _("The mail server did not take it: %(cause)s") % {"cause": cause}
    action = gettext_noop("not sent") if error else gettext_noop("sent")
    # The sender is told all the same, and the record then shows as interrupted.
    with suppress(Busy):
        audit.save(mailing, action, by=mailing.sent_by, reason=mailing.status_reason)


def _cause(error: Exception) -> str:
    """The server's own answer, or else what kept it from being reached."""
    if isinstance(error, SMTPRecipientsRefused):
        error = SMTPResponseException(*next(iter(error.recipients.values())))
    if not isinstance(error, SMTPResponseException):
        return str(error) or type(error).__name__
    words = error.smtp_error
    return (
        f"{error.smtp_code} {words if isinstance(words, str) else words.decode(errors='replace')}"
    )
