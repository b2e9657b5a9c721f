"""Finding every record that a document rests on."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import TypeVar

from django.db.models import Max, Q
from django.utils.translation import gettext as _

from labuncert.bench import selectors as bench
from labuncert.bench.corrections import CORRECTING
from labuncert.bench.models import (
    Authorisation,
    CheckSchedule,
    Hold,
    IntermediateCheck,
    QueryAnswer,
    Result,
    Retest,
    Titre,
    WorksheetRow,
)
from labuncert.bench.personnel import acts_in
from labuncert.bench.standing import Examination, Examiner
from labuncert.core.models import Record, User, WorkflowRecord
from labuncert.core.records import audit
from labuncert.core.records.database import record_of
from labuncert.documents.models import Document
from labuncert.documents.selectors import documents_about, records_of, reported_in
from labuncert.methods.models import Method
from labuncert.registry.models import Calibration, Crm, Instrument
from labuncert.studies.models import SamplingStudy, Study
from labuncert.verification.models import Verification

from ..kinds import LOT_CERTIFICATE
from ..models import CorrectiveAction, Nonconformity

R = TypeVar("R", bound=Record)

_CALCULATING = ("entered", "portions added", *CORRECTING)


class Evidence:
    """The records behind one document, and what an assessor would look for and not find."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.issued = audit.entries(document).values_list("sequence", flat=True)[0]
        # Each record, and the end of the audit chain when it was first used, or else at issue.
        self.records: dict[Record, int] = {}
        self.gaps: dict[str, None] = {}
        self.reported = list(reported_in(document, bench.results()).order_by("pk"))
        self.examiner = Examiner(self.reported)
        self.examinations: dict[Result, Examination] = {}

        self._add([document, *self.reported, *records_of(document)])
        self._add_editions(document)
        for work in self.of(Verification):
            self._add([*work.results.all(), *work.crms.all(), work.instrument])
        self._add_chains()
        relied_on = self.of(Result)
        self._add_controls(relied_on)
        self._add_chains()
        measurements: list[Result | Titre] = [*self.of(Result), *self.of(Titre)]
        self._add_sources(measurements)
        self._add_oversight(measurements)
        self._add_corrections(relied_on)
        self._add_decisions(relied_on)
        self._add_reports()
        self.by_reference = {record.reference: record for record in self.records}

    def of(self, model: type[R]) -> list[R]:
        """Its records of one kind, in the order of their keys."""
        in_order = sorted(self.records, key=lambda record: record.pk)
        return [record for record in in_order if isinstance(record, model)]

    def _add(self, records: Iterable[Record | None], used_at: int | None = None) -> None:
        for record in filter(None, records):
            self.records[record] = min(
                used_at or self.issued, self.records.get(record, self.issued)
            )

    def _gap(self, text: str, **names: object) -> None:
        self.gaps[text % names] = None

    def _add_editions(self, document: Document) -> None:
        earlier, later = document.replaces, getattr(document, "amendment", None)
        while earlier or later:
            self._add([earlier, later])
            earlier, later = earlier and earlier.replaces, getattr(later, "amendment", None)
        self._add(document.mailings.all())

    def _add_chains(self) -> None:
        measurements: list[Result | Titre] = [*self.of(Result), *self.of(Titre)]
        self.examiner.records.read_for(measurements)
        for item in measurements:
            self._add(self.examiner.records.chain_of(item))

    def _add_controls(self, results: list[Result]) -> None:
        """From the last good control before each result to the first good one after it."""
        for result in results:
            if result.is_derived:
                continue
            stretch = self.examiner.controls(result.method_id, result.variant).stretch(result.place)
            controls = [*filter(None, [stretch.start, *stretch.between, stretch.end])]
            for control in controls:
                self._add([control.result, control.limits, control.result.control])
            if not stretch.start:
                self._gap(_("%(method)s: no good control came before."), method=result.method)
            if not stretch.end:
                self._gap(_("%(method)s: no good control has followed."), method=result.method)

    def _add_sources(self, measurements: list[Result | Titre]) -> None:
        records = self.examiner.records
        for item in measurements:
            entries = audit.entries(item).filter(action__in=_CALCULATING)
            used_at = entries.aggregate(last=Max("sequence"))["last"]
            certificates = [*map(records.calibration, item.source_keys(Calibration))]
            instruments = [certificate.instrument for certificate in certificates]
            crms = map(records.crm, item.source_keys(Crm))
            titrant = item.titrant if isinstance(item, Titre) else None
            self._add([*certificates, *instruments, *crms, titrant, item.version], used_at)
        for certificate in self.of(Calibration):
            if certificate.basis:
                self._add([record_of(certificate.basis)])
        certified: list[Calibration | Crm] = [*self.of(Calibration), *self.of(Crm)]
        for source in certified:
            if not (source.file_id or (isinstance(source, Calibration) and source.basis)):
                self._gap(_("%(record)s: no file of its certificate is attached."), record=source)
        # A study is linked to the version that it drafted, and later versions keep its figures.
        for version in {item.version for item in measurements}:
            earlier = Q(version__method=version.method_id, version__number__lte=version.number)
            self._add(Study.objects.filter(earlier))

    def _add_oversight(self, measurements: list[Result | Titre]) -> None:
        """The authorisations of those who took readings, and the checks around each reading."""
        acts, records = acts_in(measurements), self.examiner.records
        read: dict[Instrument, set[datetime]] = defaultdict(set)
        worked: dict[tuple[int, Method], set[datetime]] = defaultdict(set)
        for item in measurements:
            certificates = item.keys_by_symbol(Calibration)
            for act in acts[item.reference]:
                worked[act.user, item.method].add(act.at)
                if act.symbol in certificates:
                    read[records.calibration(certificates[act.symbol]).instrument].add(act.at)
        for (user, method), moments in worked.items():
            granted = list(Authorisation.objects.filter(user=user, method=method))
            self._add(granted)
            full, day_of = [a for a in granted if not a.is_trainee], records.laboratory.day_of
            if not all(any(a.covers(at, day_of(at)) for a in full) for at in moments):
                text = _("%(user)s: no authorisation on record covers all the work by %(method)s.")
                self._gap(text, user=User.objects.get(pk=user), method=method)
        for instrument, moments in read.items():
            schedules = CheckSchedule.objects.filter(instrument=instrument)
            checks = [check for item in schedules for check in _checks_around(item, moments)]
            self._add([*(check.schedule for check in checks), *checks])
            if not any(check.checked_at <= min(moments) for check in checks):
                self._gap(_("%(record)s: no intermediate check came before."), record=instrument)

    def _add_corrections(self, results: list[Result]) -> None:
        """Every other attempt at the same tests, and the corrections of titres."""
        for result in results:
            self._add(result.siblings)
            own = Q(sample=result.sample_id, method=result.method_id)
            self._add(
                [result.sample, *Retest.objects.filter(own), *WorksheetRow.objects.filter(own)]
            )
        for titre in self.of(Titre):
            self._add(titre.lineage)
            later: Titre | None = titre
            while later := getattr(later, "replacement", None):
                self._add([later])

    def _add_decisions(self, relied_on: list[Result]) -> None:
        """Specifications, answers to queries, and the holds that bear or bore on the results."""
        limits = [result.judged_against for result in self.reported]
        if self.document.kind == LOT_CERTIFICATE.code:
            means = self.document.content["body"]["lot"]["means"]
            limits += [mean["conformity"] and mean["conformity"]["limits"] for mean in means]
        self._add(map(record_of, {item["record"] for item in limits if item}))

        examiner = Examiner(self.of(Result))
        self.examinations = {result: examiner.examine(result) for result in examiner.results}
        self._add(QueryAnswer.objects.filter(result__in=self.of(Result)))
        causes = (f.cause for result in relied_on for f in self.examinations[result].findings)
        self._add(cause for cause in causes if isinstance(cause, Hold))
        for way, records in (
            ("results", self.of(Result)),
            ("control", self.of(Result)),
            ("failed_check", self.of(IntermediateCheck)),
        ):
            self._add(Hold.objects.filter(**{f"{way}__in": records}))
        for model in (Nonconformity, CorrectiveAction):
            self._add(model.objects.filter(hold__in=self.of(Hold)))

    def _add_reports(self) -> None:
        """The documents of the approved work behind it. Other lots use a sampling study too."""
        for work in [record for record in self.records if isinstance(record, WorkflowRecord)]:
            reports = documents_about(type(work), [work.pk]).defer(None)
            if isinstance(work, SamplingStudy):
                reports = reports.exclude(kind=LOT_CERTIFICATE.code)
            self._add(reports)


def _checks_around(schedule: CheckSchedule, moments: set[datetime]) -> list[IntermediateCheck]:
    """For each moment, the checks from the last good one before it to the first good one after."""
    checks = schedule.checks.order_by("checked_at", "pk")
    good = checks.filter(is_good=True, status=IntermediateCheck.Status.VALID)
    if start := good.filter(checked_at__lt=min(moments)).last():
        checks = checks.filter(checked_at__gte=start.checked_at)
    if end := good.filter(checked_at__gt=max(moments)).first():
        checks = checks.filter(checked_at__lte=end.checked_at)
    in_order = list(checks)
    bounds = [n for n, item in enumerate(in_order) if item.is_good and item.status == "valid"]
    times, wanted = [in_order[n].checked_at for n in bounds], set[int]()
    for moment in moments:
        before, after = bisect_left(times, moment), bisect_right(times, moment)
        first = bounds[before - 1] if before else 0
        last = bounds[after] if after < len(bounds) else len(in_order) - 1
        wanted.update(range(first, last + 1))
    return [in_order[n] for n in sorted(wanted)]
