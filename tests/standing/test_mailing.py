"""E-mailing a document, through Django's outbox or a small SMTP server on the loopback."""

import email
import socket
import threading
from socketserver import StreamRequestHandler, TCPServer

import pytest
from django.core.mail.backends.locmem import EmailBackend
from django.db import connection

from labuncert.bench.models import Sample
from labuncert.bench.services.retests import decide_retest, request_retest
from labuncert.core.records import audit
from labuncert.documents.services import pdf_of, withdraw_document
from labuncert.quality.issuing.services import issue_protocol
from labuncert.quality.mailing.selectors import customer_of
from labuncert.quality.mailing.services import deliver, record_mailings
from labuncert.quality.models import Mailing
from labuncert.quality.proof.integrity import Fault, verify

from ..api.calling import Caller
from ..lab import fresh
from ..reading import page_text
from .shift import Shift, refused
from .test_customers import change

ONE, TWO = "one@example.com", "two@example.com"


@pytest.fixture(autouse=True)
def _mail_is_set_up(settings):
    settings.EMAIL_HOST = "127.0.0.1"


def addressed(shift, *addresses, code=None):
    change(shift, "Mill", [{"name": "", "email": address} for address in addresses])
    return shift.certified("09:00", sample=shift.sample(code, like=Sample(customer="Mill")))[1]


def post(shift, document, *to, token="a", **more):
    form = {"to": to, "revision": document.revision, "form_token": token, **more}
    return shift.client("manager").post(f"/documents/{document.pk}/email/", form, follow=True)


def test_the_pdf_goes_to_each_contact_once_and_is_on_record(shift, mailoutbox):
    document = addressed(shift, ONE, TWO)
    page = page_text(post(shift, document, ONE, TWO, message="For wagon <7>"))
    assert f"Sent to {ONE}." in page
    assert f"{TWO} For wagon <7> Test manager Sent" in page
    post(shift, document, ONE, TWO, message="For wagon <7>")
    assert "not sent again" in post(shift, document, ONE, token="b", message="For wagon <7>").text
    assert [letter.recipients() for letter in mailoutbox] == [[ONE], [TWO]]
    pdf = bytes(pdf_of(document).data)
    assert mailoutbox[0].attachments == [(f"{document.number}.pdf", pdf, "application/pdf")]
    assert mailoutbox[0].body.startswith("For wagon <7>\n\nAttached: Test certificate")
    entries = audit.entries(Mailing.objects.get(to=ONE))
    assert [(e.action, e.user) for e in entries] == [(a, shift.manager) for a in ("added", "sent")]
    assert not [item for item in verify() if isinstance(item, Fault)]


def test_no_transaction_is_open_while_a_letter_is_sent(committed, monkeypatch):
    shift, open_then = Shift(), []
    monkeypatch.setattr(
        EmailBackend, "send_messages", lambda *_args: open_then.append(connection.in_atomic_block)
    )
    document, api = addressed(shift, ONE, TWO), Caller(shift.manager)
    post(shift, document, ONE)
    for _again in range(2):
        answer = api.send(
            f"documents/{document.pk}/email", {"to": [TWO]}, headers={"Idempotency-Key": "k"}
        )
        assert [letter["status"] for letter in answer.json()["mailings"]] == ["sent"]
    assert open_then == [False, False]
    assert len(api.get("mailings", document=document.pk).json()["results"]) == 2


@pytest.mark.parametrize("when", ["before", "meanwhile"])
@pytest.mark.parametrize("event", ["withdrawn", "amended", "under review"])
def test_only_a_document_that_stands_is_sent(shift, mailoutbox, event, when):
    document = addressed(shift, ONE)
    result = Sample.objects.get().results.get()
    letters = record_mailings(document=document, by=shift.manager)[0] if when != "before" else []
    if event == "withdrawn":
        withdraw_document(document=document, by=shift.manager, reason="x")
    elif event == "amended":
        shift.certificate(result, replaces=document, reason="x")
    else:
        shift.withdraw(result)
    deliver(letters)
    assert [(m.status, event in m.status_reason) for m in letters] == [("failed", True)] * len(
        letters
    )
    assert event in Caller(shift.manager).send(f"documents/{document.pk}/email", {}).json()["error"]
    assert "E-mail to the customer" not in post(shift, document, ONE).text
    assert (mailoutbox, Mailing.objects.count()) == ([], len(letters))


def test_each_obstacle_is_named(shift, settings, mailoutbox):
    assert "no one customer" in post(shift, shift.certified("09:00")[1], ONE).text
    assert "Mill has no contact with an e-mail" in post(shift, addressed(shift), ONE).text
    document = addressed(shift, ONE)
    with refused("is no contact of Mill"):
        record_mailings(document=document, by=shift.manager, to=[ONE, TWO])
    settings.EMAIL_HOST = ""
    assert "E-mail is not set up" in post(shift, document, ONE).text
    assert (mailoutbox, Mailing.objects.count()) == ([], 0)


def test_it_goes_to_its_own_customer_whoever_has_the_name_now(shift):
    document = addressed(shift, ONE)
    protocol = issue_protocol(results=Sample.objects.get().results.all(), by=shift.manager)
    renamed = change(shift, "Mill", new_name="Old mill")
    change(shift, "Mill", [{"name": "", "email": TWO}])
    assert customer_of(document) == customer_of(protocol) == renamed


class Smtp(StreamRequestHandler):
    """Takes every letter but those for ONE."""

    def handle(self):
        self.wfile.write(b"220 mock\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                letter = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.letters.append(email.message_from_bytes(letter))
            self.wfile.write(b"550 no such mailbox\r\n" if ONE.encode() in line else b"250 ok\r\n")


def test_a_refused_address_fails_alone_and_a_code_adds_no_header(shift, settings):
    document = addressed(shift, ONE, TWO, code="A")
    document.subject = "A\r\nBcc: three@example.com"
    letters, _repeated = record_mailings(document=document, by=shift.manager)
    for letter in letters:
        letter.document = document
    with TCPServer(("127.0.0.1", 0), Smtp) as server:
        server.letters, settings.EMAIL_PORT = [], server.server_address[1]
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        thread = threading.Thread(target=server.handle_request, daemon=True)
        thread.start()
        deliver(letters)
        thread.join()
    failed, sent = Mailing.objects.order_by("to")
    assert (failed.status, sent.status) == ("failed", "sent")
    assert failed.status_reason.endswith(": 550 no such mailbox")
    assert [(letter["To"], letter["Bcc"]) for letter in server.letters] == [(TWO, None)]


def test_a_server_that_is_down_is_on_record_and_can_be_tried_again(shift, settings, mailoutbox):
    document, outbox = addressed(shift, ONE), settings.EMAIL_BACKEND
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings.EMAIL_PORT = deaf.getsockname()[1]
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        assert f"Not sent to {ONE}. The mail server" in post(shift, document, ONE).text
    settings.EMAIL_BACKEND = outbox
    post(shift, document, ONE, token="b")
    assert [mailing.status for mailing in Mailing.objects.all()] == ["sent", "failed"]
    assert len(mailoutbox) == 1


@pytest.mark.parametrize("report", ["first", "second"])
def test_a_figure_is_not_sent_while_its_retest_is_open(shift, mailoutbox, report):
    document = addressed(shift, ONE)
    first = Sample.objects.get().results.get()
    retest = request_retest(result=first, by=shift.manager, reason="Disputed")
    second = shift.measure("10:00", "30.00 30.00", sample=first.sample)
    with refused("until this is settled.*Its retest gave"):
        record_mailings(document=document, by=shift.manager)
    decide_retest(retest=fresh(retest), report=report, by=shift.manager, reason="Checked")
    with refused("already closed"):
        decide_retest(retest=fresh(retest), report="first", by=shift.manager, reason="Again")
    if report == "second":
        with refused("under review"):
            record_mailings(document=document, by=shift.manager)
        document = shift.certificate(*shift.approve(fresh(second)), replaces=document, reason="x")
    deliver(record_mailings(document=document, by=shift.manager)[0])
    assert ("It replaces" in mailoutbox[0].body) == (report == "second")
