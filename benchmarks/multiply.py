"""`python -m benchmarks.multiply N` copies a demo result N times, in SQL, at 100,000 a year.

Of the copies, 1 in 20 is a control, 1 in 100 is withdrawn and 1 in 5 is on a certificate. A titre
serves 140. Their audit entries are copies too, so this laboratory is for pages, not for `verify`.
"""

import sys
from datetime import date
from typing import Any

import django
from django.db import connection, transaction

PER_TITRE, FIRST = 140, 10_000


def multiply(count: int) -> None:
    """Add that many copies of a demo result, with their samples, titres and certificates."""
    from labuncert.bench.models import Result, Sample, Titre
    from labuncert.core.models import AuditEntry, ChainHead
    from labuncert.core.records import audit, guards
    from labuncert.documents.models import Document, Subject
    from labuncert.registry.models import Calibration, Crm, Titrant

    # The demo's latest simulated shift. Its records are backdated, so that every copy stands.
    simulated = Result.objects.filter(titre__titrant__code="SIM-DRIFTING", status="approved")
    result = simulated.filter(control=None).latest("pk")
    titre, good = result.titre, simulated.exclude(control=None).get(titre=result.titre)
    crm = good.control
    postgres = connection.vendor == "postgresql"
    last = FIRST + count

    def when(minutes: int) -> str:
        ago = f"(({last} - i) * 5 + {minutes})"
        return (
            f"date_trunc('minute', now()) - {ago} * interval '1 minute'"
            if postgres
            else f"datetime('now', -{ago} || ' minutes')"
        )

    def copy(record: Any, every: int = 1, **changes: str) -> None:
        meta = record._meta
        changes = {meta.pk.column: "i"} | changes
        columns = [field.column for field in meta.concrete_fields]
        values = ", ".join(changes.get(column, f't."{column}"') for column in columns)
        cursor.execute(
            f"INSERT INTO {meta.db_table} ({', '.join(map(connection.ops.quote_name, columns))}) "
            f"SELECT {values} FROM n CROSS JOIN {meta.db_table} t "
            f"WHERE t.{meta.pk.column} = {record.pk} AND (i - {FIRST}) % {every} = 0 ORDER BY i"
        )

    def link(record: Any, name: str, every: int = 1) -> None:
        owner = record._meta.model_name
        for k, row in enumerate(getattr(record, name).through.objects.filter(**{owner: record})):
            copy(row, every, id=f"2 * i + {k}", **{f"{owner}_id": "i"})

    def index(model: Any, every: int, *prefixes: str) -> None:
        for prefix in prefixes:
            text = f"'{model._meta.model_name} {prefix}'" + ("" if prefix.isalpha() else " || i")
            term = f"convert_to({text}, 'UTF8')" if postgres else f"CAST({text} AS BLOB)"
            cursor.execute(
                f"INSERT INTO core_searchterm SELECT {term}, i FROM n "
                f"WHERE (i - {FIRST}) % {every} = 0"
            )

    own_titre = f"(i - (i - {FIRST}) % {PER_TITRE})"
    original = (
        f"CASE WHEN i % 20 = 1 THEN (SELECT snapshot FROM bench_result WHERE id = {good.pk}) "
        "ELSE t.snapshot END"
    )
    snapshot = (
        f"replace(replace(CAST({original} AS text), '\"{titre.reference}\"', "
        f"'\"bench.titre:' || {own_titre} || '\"'), '{titre.number}', 'T-X-' || {own_titre})"
    ) + ("::jsonb" if postgres else "")
    control = f"CASE WHEN i % 20 = 1 THEN {crm.pk} END"
    guards.remove(connection)
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(
            f"CREATE TEMPORARY TABLE n AS WITH RECURSIVE c(i) AS (SELECT {FIRST} UNION ALL "
            f"SELECT i + 1 FROM c WHERE i < {last - 1}) SELECT i FROM c"
        )
        if postgres:
            cursor.execute("SET LOCAL session_replication_role = replica")
        Calibration.objects.filter(pk__in=result.calibrations.values("pk")).update(
            calibrated_on=date(2000, 1, 1)
        )
        Calibration.objects.filter(instrument__in=result.calibrations.values("instrument")).exclude(
            pk__in=result.calibrations.values("pk")
        ).update(calibrated_on=date(1999, 1, 1))
        Crm.objects.update(certified_on=None)
        Titrant.objects.update(prepared_on=date(2000, 1, 1))
        copy(
            titre,
            PER_TITRE,
            number="'T-X-' || i",
            measured_at=when(60),
            valid_until=when(-720),
        )
        copy(
            result.sample,
            number="'S-X-' || i",
            code="'ORE-' || i",
            crm_id=control,
            received_at=when(90),
        )
        copy(
            result,
            number="'R-X-' || i",
            sample_id="i",
            titre_id=own_titre,
            control_id=control,
            snapshot=snapshot,
            replaces_id="NULL",
            measured_at=when(0),
            status="CASE WHEN i % 100 = 7 THEN 'withdrawn' ELSE 'approved' END",
        )
        link(titre, "calibrations", PER_TITRE)
        link(titre, "crms", PER_TITRE)
        link(result, "calibrations")
        content = (
            f"replace(replace(replace(CAST(t.content AS text), '\"{result.reference}\"', "
            f"'\"bench.result:' || i || '\"'), '{result.sample.number}', 'S-X-' || i), "
            f"'{result.sample.code}', 'ORE-' || i)"
        ) + ("::jsonb" if postgres else "")
        subject = Subject.objects.filter(record_type="bench.result", record_id=result.pk)[0]
        copy(
            subject.document,
            5,
            number="'TC-X-' || i",
            token="'token' || i",
            replaces_id="NULL",
            content=content,
            subject="'ORE-' || i",
            issued_at=when(0),
        )
        copy(subject, 5, document_id="i", record_id="i")
        copy(audit.entries(result).last(), record_id="i", at=when(0), label="'R-X-' || i")
        ChainHead.objects.update(sequence=AuditEntry.objects.latest("pk").pk)
        index(Sample, 1, "", "ore-", "s-x-", "customer")
        index(Result, 1, "", "r-x-")
        index(Titre, PER_TITRE, "", "t-x-")
        index(Document, 5, "", "ore-", "tc-x-")
    guards.install(connection)
    with connection.cursor() as cursor:
        if postgres:
            cursor.execute("VACUUM ANALYZE")


if __name__ == "__main__":
    django.setup()
    multiply(int(sys.argv[1]))
