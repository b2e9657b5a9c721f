"""`simulate.py work N` brings a demo up to N simulated results, and `history N` from there to N.

It runs on this release and on the first, so it is given as a file and not as a module.

Work is 100,000 results a year, each with its own readings and audit entries. It passes `verify`.
1 in 20 is a control, 1 in 100 is withdrawn and 1 in 5 is on a certificate. The last 100 await
approval, and a titre serves 140. Where there are sampling points, 8 have rounds every two hours.

History is copied in SQL. It has no audit content, and only its controls have readings and budgets.
"""

import copy
import json
import random
import sys
from collections import defaultdict
from datetime import date, datetime, timedelta
from typing import Any

import django
from django.apps import apps
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.models import ManyToManyField
from django.utils import timezone

django.setup()

from labuncert.bench.models import Result, Sample, Titre
from labuncert.core.models import AuditEntry, ChainHead, Laboratory, SearchTerm
from labuncert.documents.models import Document, Subject
from labuncert.methods.calculation import Source
from labuncert.methods.evaluation import evaluate
from labuncert.registry.models import Calibration

try:
    from labuncert.core.records import audit, guards, search
except ImportError:
    from labuncert.core import audit, guards, search

PER_TITRE, WAITING, POINTS = 140, 100, 8
STEP = timedelta(minutes=5)
# The first keys of the history and of the work.
HISTORY, WORK = 10_000, 2_000_000
MODELS = {model._meta.label_lower: model for model in apps.get_models()}


class Work:
    """Makes records after the pattern of the demo's latest simulated shift."""

    def __init__(self) -> None:
        shift = Result.objects.filter(titre__titrant__code="SIM-DRIFTING", status="approved")
        shift = shift.prefetch_related(*(link.name for link in Result._meta.many_to_many))
        subjects = Subject.objects.filter(record_type="bench.result")
        self.result = shift.filter(control=None, pk__in=subjects.values("record_id")).latest("pk")
        self.control = shift.exclude(control=None).latest("pk")
        self.certificate = subjects.filter(record_id=self.result.pk)[0].document
        self.definition, self.zone = self.result.version.definition, Laboratory.load().zone
        self.draw, self.new, self.now = random.Random(1), defaultdict(list), timezone.now()
        self._backdate_sources()
        self.points = self._add_points() if "bench.point" in MODELS else []
        self.head = audit.head()

    def add(self, count: int) -> None:
        """Add that many results, the last of them a few minutes ago."""
        end = self.now.replace(minute=self.now.minute // 5 * 5, second=0, microsecond=0)
        for n in range(count):
            key, moment = WORK + n, end - (count - n) * STEP
            if n % PER_TITRE == 0:
                titre = self._titre(key, moment)
            status = "submitted" if count - n <= WAITING else "approved"
            result = self._result(key, moment, titre, "withdrawn" if n % 100 == 7 else status)
            if n % 5 == 0 and status == "approved":
                self._certify(result)
            if n % 500 == 499 or n == count - 1:
                for model, rows in self.new.items():
                    model.objects.bulk_create(rows)
                self.new.clear()
        _end_chain_at(self.head.sequence, hash=self.head.hash)

    def _backdate_sources(self) -> None:
        """So that every new result stands, whenever it was measured."""
        used = self.result.calibrations.all()
        dates = [(self.control.control, "certified_on", None)]
        dates += [(crm, "certified_on", None) for crm in self.result.titre.crms.all()]
        dates += [(self.result.titre.titrant, "prepared_on", date(2000, 1, 1))]
        for item in Calibration.objects.filter(instrument__in=[c.instrument_id for c in used]):
            dates.append((item, "calibrated_on", date(2000 if item in used else 1999, 1, 1)))
        for record, name, day in dates:
            record.refresh_from_db()
            setattr(record, name, day)
            audit.save(record, "corrected", by=None)

    def _add_points(self) -> list[Any]:
        points = []
        for n in range(POINTS):
            point = MODELS["bench.point"](code=f"SIM-{n}", name=f"Simulated point {n}")
            point.material, point.scheduled_since = self.result.sample.material, self.now
            point.save()
            point.panel.add(self.result.method)
            points.append(audit.save(point, "added", by=None))
        return points

    def _titre(self, key: int, moment: datetime) -> Titre:
        times = {"measured_at": moment - STEP, "entered_at": moment - STEP}
        times["valid_until"] = moment + 2 * PER_TITRE * STEP
        return self._record(self.result.titre, key, ["entered"], number=f"T-X-{key}", **times)

    def _result(self, key: int, moment: datetime, titre: Titre, status: str) -> Result:
        like = self.control if key % 20 == 1 else self.result
        details = {"number": f"S-X-{key}", "code": f"ORE-{key}", "received_at": moment - STEP}
        details |= {"sampled_at": None} | ({} if like.control_id else self._round(moment))
        sample = self._record(like.sample, key, ["added"], **details)
        portions = [portion.model_copy(deep=True) for portion in like.typed_portions]
        for portion in portions:
            # Mass and volume move together, so that the portions agree and a control stays good.
            mass, volume = (float(portion.readings[name]) for name in ("M", "Vs"))
            scale, level = (
                self.draw.uniform(0.99, 1.01),
                1 if like.control_id else 1 + key % 7e2 / 1e5,
            )
            portion.readings.update(M=f"{mass * scale:.4f}", Vs=f"{volume * scale * level:.2f}")
        old, text = self.result.titre, json.dumps(self.result.snapshot["sources"])
        text = text.replace(f'"{old.reference}"', f'"{titre.reference}"')
        named = json.loads(text.replace(old.number, titre.number))
        sources = {symbol: Source.model_validate(source) for symbol, source in named.items()}
        inputs = {"portions": portions, "parameters": like.parameters, "sources": sources}
        fields = {
            "number": f"R-X-{key}",
            "sample": sample,
            "titre": titre,
            "status": status,
            "replaces": None,
            "measured_at": moment,
            "entered_at": moment,
            "late": False,
            "portions": [
                portion.dump() | {"measured_at": moment.isoformat()} for portion in portions
            ],
            "snapshot": evaluate(self.definition, "determination", **inputs).dump(),
        }
        if status == "submitted":
            fields |= {"approved_by": None, "approved_at": None, "judged_against": None}
        return self._record(like, key, ["entered", status][: 1 + (status != "submitted")], **fields)

    def _round(self, moment: datetime) -> dict[str, Any]:
        local = moment.astimezone(self.zone)
        start = moment - timedelta(hours=local.hour % 2, minutes=local.minute)
        turn = (moment - start) // STEP
        if turn >= len(self.points):
            return {}
        times = {"overdue_at": start + 18 * STEP, "next_round_at": start + 24 * STEP}
        return {"point": self.points[turn], "round_at": start, **times}

    def _certify(self, result: Result) -> None:
        text, old, sample = json.dumps(self.certificate.content), self.result.sample, result.sample
        content = json.loads(text.replace(old.number, sample.number).replace(old.code, sample.code))
        content |= {"records": [result.reference], "chain_head": str(self.head)}
        fields = {"number": f"TC-X-{result.pk}", "token": f"t{result.pk}", "subject": sample.code}
        fields |= {"content": content, "issued_at": result.measured_at, "replaces": None}
        self._record(self.certificate, result.pk, ["issued"], **fields)
        about = {"record_type": "bench.result", "record_id": result.pk}
        self.new[Subject].append(Subject(pk=result.pk, document_id=result.pk, **about))

    def _record(self, like: Any, key: int, actions: list[str], **fields: Any) -> Any:
        """A copy of a record, with its links, search terms and audit entries."""
        meta = like._meta
        record = type(like)(**{item.attname: getattr(like, item.attname) for item in meta.fields})
        for name, value in {"pk": key, "revision": len(actions), **fields}.items():
            setattr(record, name, value)
        self.new[type(like)].append(record)
        content = {item.name: getattr(record, item.attname) for item in meta.fields}
        for link in meta.many_to_many:
            content[link.name] = sorted(other.pk for other in getattr(like, link.name).all())
            through, (own, other) = link.remote_field.through, _columns(link)
            self.new[through] += [through(**{own: key, other: pk}) for pk in content[link.name]]
        words = search.terms_of(" ".join(getattr(record, name) for name in record.searched))
        terms = (f"{meta.model_name} {word}".encode() for word in words)
        self.new[SearchTerm] += [SearchTerm(term=term, record_id=key) for term in terms]
        entry = AuditEntry(format=audit.FORMAT, at=self.now, record_type=meta.label_lower)
        entry.record_id, entry.label, entry.content = key, str(record), audit.canonical(content)
        for action in actions:
            entry = copy.copy(entry)
            entry.action, entry.previous_hash = action, self.head.hash
            entry.sequence = self.head.sequence + 1
            entry.hash = audit.hash_of(entry)
            self.head = ChainHead(sequence=entry.sequence, hash=entry.hash)
            self.new[AuditEntry].append(entry)
        return record


def add_history(count: int) -> None:
    """Add that many older results in SQL, with their samples, titres and certificates."""
    result, control = Result.objects.filter(pk__gte=WORK).order_by("pk")[:2]
    postgres, cursor = connection.vendor == "postgresql", connection.cursor()
    start = f"{result.measured_at:%F %T}"

    def when(minutes: int = 0) -> str:
        ago = f"(({HISTORY + count} - i) * 5 + {minutes})"
        if postgres:
            return f"timestamptz '{start}Z' - {ago} * interval '1 minute'"
        return f"datetime('{start}', -{ago} || ' minutes')"

    def repeat(record: Any, every: int = 1, **changes: str) -> None:
        meta = record._meta
        changes = {meta.pk.column: "i"} | changes
        columns = [field.column for field in meta.concrete_fields]
        values = ", ".join(changes.get(column, f't."{column}"') for column in columns)
        cursor.execute(
            f"INSERT INTO {meta.db_table} ({', '.join(map(connection.ops.quote_name, columns))}) "
            f"SELECT {values} FROM n CROSS JOIN {meta.db_table} t "
            f"WHERE t.{meta.pk.column} = {record.pk} AND (i - {HISTORY}) % {every} = 0 ORDER BY i"
        )

    def index(model: Any, every: int, prefix: str) -> None:
        text = f"'{model._meta.model_name} {prefix}' || i"
        term = f"convert_to({text}, 'UTF8')" if postgres else f"CAST({text} AS BLOB)"
        cursor.execute(f"INSERT INTO core_searchterm SELECT {term}, i FROM n WHERE i % {every} = 0")

    def for_controls(column: str, otherwise: object) -> str:
        """A control keeps its column, with its own titre, since later results are judged by it."""
        own = f"(SELECT CAST({column} AS text) FROM bench_result WHERE id = {control.pk})"
        own = f"replace({own}, 'bench.titre:{WORK}', 'bench.titre:' || ({titre}))"
        own = f"replace({own}, 'T-X-{WORK}', 'T-X-' || ({titre}))"
        text = f"CASE WHEN i % 20 = 1 THEN {own} ELSE '{json.dumps(otherwise)}' END"
        return f"({text})::jsonb" if postgres else text

    titre = f"i - (i - {HISTORY}) % {PER_TITRE}"
    figures = "format", "rules", "measurand", "formula", "outcome", "value", "reported"
    slim = {key: result.snapshot[key] for key in figures} | {"columns": [], "rows": []}
    cursor.execute(
        f"CREATE TEMPORARY TABLE n AS WITH RECURSIVE c(i) AS (SELECT {HISTORY} UNION ALL "
        f"SELECT i + 1 FROM c WHERE i < {HISTORY + count - 1}) SELECT i FROM c"
    )
    cursor.execute(
        "SET LOCAL session_replication_role = replica"
        if postgres
        else "PRAGMA cache_size = -500000"
    )
    crm = f"CASE WHEN i % 20 = 1 THEN {control.control_id} END"
    repeat(
        result.titre, PER_TITRE, number="'T-X-' || i", measured_at=when(5), valid_until=when(-720)
    )
    unplanned = dict.fromkeys(("point_id", "round_at", "overdue_at", "next_round_at"), "NULL")
    names = {"number": "'S-X-' || i", "code": "'ORE-' || i"}
    repeat(result.sample, crm_id=crm, received_at=when(5), **names, **unplanned)
    repeat(
        result,
        number="'R-X-' || i",
        sample_id="i",
        titre_id=titre,
        control_id=crm,
        snapshot=for_controls("snapshot", slim),
        portions=for_controls("portions", []),
        judged_against="NULL",
        measured_at=when(),
        status="CASE WHEN i % 100 = 7 THEN 'withdrawn' ELSE 'approved' END",
    )
    for n, row in enumerate(Result.calibrations.through.objects.filter(result=result)):
        repeat(row, id=f"{WORK} + 2 * i + {n}", result_id="i")
    names = {"number": "'TC-X-' || i", "token": "'t' || i", "subject": "'ORE-' || i"}
    repeat(Document.objects.get(pk=WORK), 5, content="'{}'", issued_at=when(), **names)
    repeat(Subject.objects.get(pk=WORK), 5, document_id="i", record_id="i")
    last = audit.head().sequence - HISTORY + 1
    entry = {"sequence": f"{last} + i", "record_id": "i", "label": "'R-X-' || i", "content": "'{}'"}
    repeat(audit.entries(result).last(), at=when(), **entry)
    _end_chain_at(last + HISTORY + count - 1, hash=audit.entries(result).last().hash)
    index(Sample, 1, "ore-")
    index(Result, 1, "r-x-")
    index(Document, 5, "tc-x-")


def _columns(link: ManyToManyField) -> tuple[str, str]:
    return link.m2m_column_name(), link.m2m_reverse_name()


def _end_chain_at(sequence: int, hash: str) -> None:
    ChainHead.objects.update(sequence=sequence, hash=hash)
    if cursor := MODELS.get("documents.watchcursor"):
        # As if a manager had looked at the dashboard all along. The new certificates stand.
        cursor.objects.update_or_create(pk=1, defaults={"sequence": sequence})


def main(kind: str, total: str) -> None:
    """Add work or history, until there are that many results."""
    guards.remove(connection)
    with transaction.atomic():
        count = int(total) - Result.objects.count()
        Work().add(count) if kind == "work" else add_history(count)
    guards.install(connection)
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), MODELS.values()):
            cursor.execute(statement)
        if connection.vendor == "postgresql":
            cursor.execute("VACUUM ANALYZE")


if __name__ == "__main__":
    main(*sys.argv[1:])
