"""Every page of a record, for one record in each state, as every role."""

from collections import defaultdict

import pytest
from django.apps import apps
from django.db import transaction
from django.test import Client
from django.utils import timezone

from labuncert.bench.models import Result
from labuncert.bench.standing import examine
from labuncert.core.accounts.access import may_open
from labuncert.core.models import Record, Role
from labuncert.documents.kinds import KINDS
from labuncert.documents.models import Document
from labuncert.quality.standing.documents import examine_document

from ..api.calling import Caller
from ..quality.test_bodies import validate
from . import states
from .walk import model_of, patterns, url_of

pytestmark = pytest.mark.standalone


@pytest.fixture(scope="module")
def varied(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        lab, by_model = states.build(), defaultdict(dict)
        for model in apps.get_models():
            for record in model.objects.order_by("pk") if issubclass(model, Record) else ():
                by_model[model].setdefault(state_of(record), record)
        timezone.deactivate()
        yield lab, by_model
        transaction.set_rollback(True)


def state_of(record):
    """Whatever a page is likely to branch on."""
    told = [getattr(record, name, None) for name in ("status", "kind", "state", "fit", "verdict")]
    told += [
        bool(getattr(record, name, None))
        for name in ("control_id", "crm_id", "merged_into_id", "top_down", "outcome")
    ]
    if isinstance(record, Result):
        told += [record.method_id, record.calculation.outcome, examine(record).state]
    if isinstance(record, Document):
        reported = {reference.partition(":")[0] for reference in record.content["records"]}
        told += [examine_document(record).state, sorted(reported)]
    return repr(told)


def test_the_laboratory_has_every_state_and_every_kind_of_document(varied, db):
    for model, records in varied[1].items():
        if statuses := getattr(model, "Status", None):
            assert {record.status for record in records.values()} == set(statuses.values), model
    assert {document.kind for document in varied[1][Document].values()} == set(KINDS)


def test_every_document_has_its_declared_type(varied, db):
    documents = Document.objects.all()
    for document in documents:
        validate(document.kind, document.content)
    assert {document.kind for document in documents} == set(KINDS)


@pytest.mark.parametrize("role", Role.values)
def test_no_page_of_any_record_fails(varied, db, role):
    lab, by_model = varied
    client, opened = lab.client(role), 0
    for name, pattern in patterns():
        # An upload is no record, and has one state: the demo's walk opens its pages.
        for key in () if "upload" in name else pattern.pattern.converters:
            for record in by_model.get(model_of(name, key), {}).values():
                url = url_of(name, pattern, {key: record})
                status = client.get(url, follow=True).status_code
                if name == "documents:check":
                    assert Client().get(url).status_code == status == 200
                elif not may_open(getattr(lab, role), url.partition("?")[0]):
                    assert status == 403, url
                elif url == record.get_absolute_url():
                    assert status == 200, url
                else:
                    # An action may not apply in that state, and then says so or is not there.
                    assert status in (200, 404), url
                opened += status == 200
    assert opened > (0 if role == "dispatcher" else 150)


def test_every_list_shows_them_on_pages_and_in_the_api(varied, db):
    lab = varied[0]
    everyone = lab.add_user("everyone", *Role.values)
    client, api = lab.client(everyone), Caller(everyone)
    for name, pattern in patterns():
        if not pattern.pattern.converters:
            assert client.get(url_of(name, pattern), follow=True).status_code < 500, name
    for path in ("results", "titres", "documents", "holds", "lots", "verifications", "studies"):
        assert api.get(path, page_size=500).json()["results"], path
