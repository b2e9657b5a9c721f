"""Stored readings, put through the assessment again for their own time.

This one check covers every change to a certificate, CRM, titrant, outage or titre.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING

from django.core.exceptions import NON_FIELD_ERRORS
from django.utils.translation import gettext as _

from labuncert.core.models import Record
from labuncert.methods import wording
from labuncert.methods.calculation import RULES, Calculation, Source
from labuncert.methods.models import MethodVersion
from labuncert.methods.selectors import version_at
from labuncert.metrology.errors import InputError
from labuncert.registry.models import Calibration

from ..assessment import Assessment, check_entry
from ..entry import Entry, crm_field, instrument_field, shared_field
from ..models import Hold, Measurement, Result, Titre
from ..sources import SourceRecords, from_measurement
from .findings import Finding, Severity

if TYPE_CHECKING:
    from .examiner import Examiner


@dataclass(frozen=True)
class Reassessment:
    """A stored measurement, assessed against the records as they are today.

    `calculation` is what the readings give now, or None if the assessment refuses them.
    """

    measurement: Measurement
    assessment: Assessment
    calculation: Calculation | None

    @property
    def is_unchanged(self) -> bool:
        """Whether it rests on the very figures that are on record today."""
        return self.calculation is self.measurement.calculation

    @property
    def refusal(self) -> str:
        """Why the readings would now be refused, or ""."""
        messages = (text for texts in self.assessment.errors.values() for text in texts)
        return " ".join(dict.fromkeys(messages))

    @property
    def records_used(self) -> list[Record]:
        """The certificates, CRMs and other measurements that apply to it today."""
        assessment = self.assessment
        return [*assessment.calibrations.values(), *assessment.crms, *assessment.used.values()]

    @property
    def cause(self) -> Record:
        return self.causes[0]

    @property
    def names(self) -> str:
        return ", ".join(map(str, self.causes))

    @property
    def causes(self) -> list[Record]:
        """The records that were refused, or that have changed."""
        entry, stored = self.assessment.entry, self.measurement.calculation.sources
        by_field: dict[str, Record | None] = {"titrant": entry.titrant}
        stage = self.assessment.stage
        by_field |= {shared_field(stage, s): item for s, item in entry.chosen_for(stage).items()}
        unusable = (r for s, r in entry.results.items() if s not in self.assessment.sources)
        by_field[NON_FIELD_ERRORS] = next(unusable, None)
        by_field |= {instrument_field(kind): item for kind, item in entry.instruments.items()}
        by_field |= {crm_field(symbol): crm for symbol, crm in entry.crms.items()}
        today = self.assessment.sources
        if not self.assessment.errors:
            today = self.assessment.sources_under(self.measurement.calculation.rules)
        changed = {source.record for name, source in today.items() if source != stored.get(name)}
        causes = [
            *(by_field.get(name) for name in self.assessment.errors),
            *(record for record in self.records_used if record.reference in changed),
        ]
        return list(dict.fromkeys(filter(None, causes))) or [self.measurement]


def reassess(
    measurement: Measurement,
    records: SourceRecords,
    version: MethodVersion | None = None,
    *,
    as_new: bool = False,
) -> Reassessment:
    """Assess stored readings again for their own time, against today's records.

    A titre or result that has been corrected gives way to its correction.

    The first release's work keeps a certificate that it used before its minute, unless `as_new`.
    """
    records.read_for([measurement])
    entry = Entry.of(measurement, records).with_corrected_titres()
    if built_on := measurement.keys_by_symbol(Result):
        used = {s: _as_corrected(records.result(key), records) for s, key in built_on.items()}
        entry = replace(entry, results=used)
    version = version or measurement.version
    assessment = Assessment(version, measurement.stage_name, entry, entry, records)
    if measurement.is_from_first_release and not as_new:
        assessment.served = measurement.source_keys(Calibration)
    control = getattr(measurement, "control_id", None)
    check_entry(assessment, records.crm(control) if control else None)
    stored = measurement.calculation
    # By the rules of its own time, so that only the records can make a difference.
    sources = {} if assessment.errors else assessment.sources_under(stored.rules)
    if not assessment.errors and (version, sources) == (measurement.version, stored.sources):
        return Reassessment(measurement, assessment, stored)
    return Reassessment(measurement, assessment, _calculate(assessment, sources, stored.rules))


def chain_today(measurement: Measurement, examiner: "Examiner") -> list[Reassessment]:
    """Its own reassessment, and then that of every measurement that it would rest on today."""
    own = examiner.reassess(measurement)
    below = (step for used in own.assessment.used.values() for step in chain_today(used, examiner))
    return [own, *below]


def titres_today(measurement: Measurement, examiner: "Examiner") -> Iterator[Titre]:
    """The titres, blanks and curves under it, as last corrected. Not those under other results."""
    for used in examiner.reassess(measurement).assessment.shared.values():
        yield used
        yield from titres_today(used, examiner)


def check_sources(measurement: Measurement, examiner: "Examiner") -> Iterator[Finding]:
    """Stop a measurement that would now be refused or print otherwise, at any link of its chain.

    Note any other changed source.
    """
    own, *below = chain_today(measurement, examiner)
    if own.calculation is None:
        yield _refused(own)
        return
    stored, changed = measurement.calculation, [step for step in below if not step.is_unchanged]
    final = _recalculated(own, examiner) if changed else own.calculation
    if final and not _differs(final, stored):
        if step := next((step for step in (own, *changed) if not step.is_unchanged), None):
            yield _gives_the_same_figure(step.cause)
        return
    if _differs(own.calculation, stored):
        yield _gives_another_figure(own)
    if changed and (final is None or _differs(final, own.calculation)):
        yield _source_changed(changed[-1], _recalculated(own, examiner, as_correction=True))


def check_rules(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a figure that only the software's rules have left behind, and stop a U of 0."""
    reassessment = examiner.reassess(result)
    if result.calculation.follows_todays_rules or reassessment.calculation is None:
        return
    assessment = _as_correction(reassessment)
    version = assessment.version
    today = _calculate(assessment, assessment.sources, RULES)
    printed = result.calculation.reported
    if printed and printed.U is not None and not Decimal(printed.U):
        text = _(
            "Its uncertainty is stored as zero, which no document may state. An analyst's "
            "correction recalculates it, and gives %(figure)s."
        ) % {"figure": _figure(today)}
        yield Finding(Severity.STOP, "zero-uncertainty", _("No uncertainty"), text, result)
    elif today is None or _differs(today, reassessment.calculation):
        text = _(
            "Today's rules, with %(version)s, give %(figure)s. Say why the stored figure may be "
            "reported, or have an analyst correct the result, which recalculates it."
        ) % {"version": version, "figure": _figure(today)}
        yield Finding(Severity.QUERY, "rules-changed", _("Rules changed"), text, version)


def version_for(measurement: Measurement, moment: datetime) -> MethodVersion:
    """The version for its readings at that time, unless nonconforming work assigned another."""
    own = measurement.version
    if isinstance(measurement, Result) and measurement.is_derived:
        return own
    # At its own time, a version published later in the same minute does not count.
    latest = own if moment == measurement.measured_at else measurement.method.current or own
    version = version_at(latest, moment)
    if not version.definition.has_stage(measurement.stage_name):
        return own
    if version != own and Hold.objects.filter(source_condition__corrected_version=own.pk).exists():
        return own
    return version


def _calculate(
    assessment: Assessment, sources: dict[str, Source], rules: int
) -> Calculation | None:
    if not assessment.errors:
        with assessment.at(NON_FIELD_ERRORS):
            return assessment.calculate(sources, rules)
    return None


def _as_correction(reassessment: Reassessment) -> Assessment:
    """The assessment that an analyst's correction would make today."""
    measurement, assessment = reassessment.measurement, reassessment.assessment
    if not measurement.is_from_first_release:
        return assessment
    version = measurement.version
    if isinstance(measurement, Result):
        version = version_for(measurement, measurement.measured_at)
    first_day = any(
        item.basis and item.calibrated_on == assessment.day
        for item in assessment.calibrations.values()
    )
    if version == measurement.version and not first_day:
        return assessment
    return reassess(measurement, assessment.records, version, as_new=True).assessment


def _corrected(reassessment: Reassessment) -> Calculation | None:
    """What a correction would give. It follows today's rules, whichever gave the stored figure."""
    if reassessment.measurement.calculation.rules == RULES:
        return reassessment.calculation
    assessment = _as_correction(reassessment)
    return _calculate(assessment, assessment.sources, RULES)


def _recalculated(
    reassessment: Reassessment, examiner: "Examiner", *, as_correction: bool = False
) -> Calculation | None:
    """What it would be, were everything under it recalculated first.

    That is by the rules of each one's own time, or `as_correction` by today's.
    """
    assessment = _as_correction(reassessment) if as_correction else reassessment.assessment
    if assessment.errors:
        return None
    rules = RULES if as_correction else reassessment.measurement.calculation.rules
    sources = dict(assessment.sources_under(rules))
    for symbol, used in assessment.used.items():
        if all(step.is_unchanged for step in chain_today(used, examiner)):
            continue
        again = _recalculated(examiner.reassess(used), examiner, as_correction=as_correction)
        if again is None:
            return None
        try:
            sources[symbol] = from_measurement(used, again, assessment.day)
        except InputError:
            return None
    try:
        return assessment.calculate(sources, rules)
    except InputError:
        return None


def _as_corrected(result: Result, records: SourceRecords) -> Result:
    """The result, or once it is superseded, the one that took its place."""
    while result.status == Result.Status.SUPERSEDED:
        # Corrections that were withdrawn before approval are older than the one that was not.
        later = result.replacements.values_list("pk", flat=True).first()
        if later is None:
            break
        result = records.result(later)
    return result


def _differs(one: Calculation, other: Calculation) -> bool:
    if one.curve and other.curve:
        return wording.result(one) != wording.result(other)
    return one.reported != other.reported


def _figure(calculation: Calculation | None) -> str:
    return (calculation and wording.result(calculation)) or _("no result")


def _refused(reassessment: Reassessment) -> Finding:
    text = _(
        "These readings would now be refused: “%(why)s” Put that record right, correct this one, "
        "or withdraw it and measure again."
    ) % {"why": reassessment.refusal}
    return Finding(
        Severity.STOP, "source-refused", _("Source no longer stands"), text, reassessment.cause
    )


def _gives_another_figure(reassessment: Reassessment) -> Finding:
    text = _(
        "With %(source)s as on record today, the readings now give %(figure)s. An analyst's "
        "correction recalculates them."
    ) % {"source": reassessment.names, "figure": _figure(_corrected(reassessment))}
    return Finding(Severity.STOP, "figure-changed", _("Source changed"), text, reassessment.cause)


def _gives_the_same_figure(cause: Record) -> Finding:
    text = _("%(source)s was entered or changed later. The printed figure is the same with it.")
    label = _("Source changed, same figure")
    return Finding(Severity.NOTE, "source-changed", label, text % {"source": cause}, cause)


def _source_changed(below: Reassessment, final: Calculation | None) -> Finding:
    names = {"other": below.measurement, "why": below.refusal, "source": below.names}
    if below.calculation is None:
        text = _(
            "%(other)s, which this rests on, would now be refused: “%(why)s” Put that record "
            "right, or withdraw this one and measure again."
        )
    else:
        text = _(
            "%(other)s rests on %(source)s, which has changed. With it recalculated, this gives "
            "%(figure)s. An analyst corrects %(other)s first, and then what rests on it."
        )
    text %= names | {"figure": _figure(final)}
    code = "titre-changed" if isinstance(below.measurement, Titre) else "figure-changed"
    return Finding(Severity.STOP, code, _("Source changed"), text, below.measurement)
