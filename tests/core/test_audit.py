import hashlib

import pytest
from django.apps import apps
from django.db import IntegrityError, connection, transaction
from django.db.models import ProtectedError

from labuncert.bench.models import Result, Sample
from labuncert.core.errors import Refused
from labuncert.core.models import AuditEntry, Record
from labuncert.core.records import audit, guards, history
from labuncert.registry.services import save_titrant

from ..lab import fresh


def sql(statement):
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)


def test_the_chain_links_every_entry_and_matches_every_record(lab):
    lab.titre()
    lab.certificate(lab.approved())
    previous = "0" * 64
    for number, entry in enumerate(AuditEntry.objects.all(), 1):
        assert (entry.sequence, entry.previous_hash) == (number, previous)
        previous = audit.hash_of(entry)
    assert audit.head().hash == previous
    for model in apps.get_models():
        for record in model.objects.all() if issubclass(model, Record) else ():
            assert audit.differences(record, audit.entries(record).last()) == []


def test_the_hashed_form_is_fixed():
    entry = AuditEntry(
        format=1, sequence=1, at="t", action="a", record_type="r", record_id=2, label="é"
    )
    text = (
        '{"action":"a","at":"t","content":"","format":1,"label":"é","previous_hash":"",'
        '"reason":"","record_id":2,"record_type":"r","sequence":1,"user_id":null}'
    )
    assert audit.hash_of(entry) == hashlib.sha256(text.encode()).hexdigest()


def test_a_column_added_later_accuses_no_old_record(lab):
    assert audit.differences(lab.crm, AuditEntry(content='{"code":"CRM-62"}')) == []
    assert audit.differences(lab.crm, AuditEntry(content='{"code":"other"}')) == ["code"]


def test_a_correction_keeps_the_old_value_who_and_why(lab):
    lab.titrant.name = "Better name"
    with pytest.raises(Refused, match="reason"):
        save_titrant(titrant=lab.titrant, by=lab.metrologist)
    save_titrant(titrant=lab.titrant, by=lab.metrologist, reason="typo")
    event = history.events(lab.titrant)[0]
    assert (event.entry.user, event.entry.reason) == (lab.metrologist, "typo")
    assert event.changes == [history.Change("Name", "Titrant", "Better name")]


def test_a_refused_write_leaves_no_trace(lab):
    before = str(audit.head())
    with pytest.raises(Refused), audit.writing():
        lab.sample("A")
        lab.sample("A")
    assert (str(audit.head()), Sample.objects.count()) == (before, 0)
    assert lab.sample().number.endswith("-0001")


def test_the_triggers_exist_after_all_migrations(db):
    installed = guards.installed(connection)
    assert set(installed) == {trigger.name for trigger in guards.expected(connection)}
    assert installed["guard_bench_result_update"] == "bench_result"


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE bench_result SET remarks = 'x'",
        "UPDATE bench_result SET status = 'draft'",
        "UPDATE bench_result SET status = 'withdrawn', snapshot = '{}'",
        "DELETE FROM bench_result_calibrations",
        "INSERT INTO bench_result_crms (result_id, crm_id) "
        "SELECT bench_result.id, registry_crm.id FROM bench_result, registry_crm",
        "DELETE FROM bench_result",
        "UPDATE bench_titre SET portions = '[]'",
        "UPDATE methods_methodversion SET content = '{}'",
        "UPDATE documents_document SET content = '{}'",
        "UPDATE core_auditentry SET reason = 'x'",
        "DELETE FROM core_auditentry",
        "DELETE FROM registry_crm",
    ],
)
def test_the_database_itself_refuses(lab, statement):
    lab.titre()
    lab.certificate(lab.approved())
    with pytest.raises(IntegrityError, match="frozen"):
        sql(statement)


def test_the_orm_cannot_change_or_delete_an_approved_result(lab):
    lab.titre()
    result = lab.approved()
    with pytest.raises(IntegrityError), transaction.atomic():
        Result.objects.update(remarks="x")
    with pytest.raises(ProtectedError):
        result.delete()
    assert fresh(result).remarks == ""
