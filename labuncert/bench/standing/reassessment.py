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
from labuncert.methods.definition import Origin
from labuncert.methods.models import MethodVersion
from labuncert.methods.selectors import version_at
from labuncert.registry.models import Calibration

from ..assessment import Assessment, check_entry
from ..entry import Entry, crm_field, instrument_field
from ..models import Hold, Measurement, Result, Titre
from ..selectors import latest_titre
from ..sources import SourceRecords, from_standardisation
from .findings import Finding, Severity

if TYPE_CHECKING:
    from .examiner import Examiner


@dataclass(frozen=True)
class Reassessment:
    """`calculation` is what the readings give now, or None if the assessment refuses them."""

    measurement: Measurement
    assessment: Assessment
    calculation: Calculation | None

    @property
    def is_unchanged(self) -> bool:
        """Whether it rests on the very figures that are on record today."""
        return self.calculation is self.measurement.calculation

    @property
    def refusal(self) -> str:
        messages = (text for texts in self.assessment.errors.values() for text in texts)
        return " ".join(dict.fromkeys(messages))

    @property
    def records_used(self) -> list[Record]:
        """The certificates, CRMs and titre that apply to it today."""
        used = self.assessment
        return [*used.calibrations.values(), *used.crms, *filter(None, [used.titre])]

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
        by_field: dict[str, Record | None] = {"titre": entry.titre, "titrant": entry.titrant}
        by_field |= {instrument_field(kind): item for kind, item in entry.instruments.items()}
        by_field |= {crm_field(symbol): crm for symbol, crm in entry.crms.items()}
        today = self.assessment.sources
        if not self.assessment.errors:
            today = self.assessment.sources_under(self.measurement.calculation.rules)
        changed = {s.record for name, s in today.items() if s != stored.get(name)}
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
    """A titre that has been corrected gives way to its correction.

    The first release's work keeps a certificate that it used before its minute, unless `as_new`.
    """
    records.read_for([measurement])
    entry = Entry.of(measurement, records)
    if entry.titre and not entry.titre.is_current:
        entry = replace(entry, titre=latest_titre(entry.titre))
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


def check_titre_sources(titre: Titre, examiner: "Examiner") -> Iterator[Finding]:
    again = examiner.reassess(titre)
    if again.calculation is None:
        yield _refused(again)
    elif _differs(again.calculation, titre.calculation):
        yield _gives_another_figure(again)
    elif not again.is_unchanged:
        yield _gives_the_same_figure(again.cause)


def check_sources(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """A refusal, or another printed figure, is a Stop. Another source for the same is a note."""
    again, stored = examiner.reassess(result), result.calculation
    if again.calculation is None:
        yield _refused(again)
        return
    titre = again.assessment.titre
    of_titre = examiner.reassess(titre) if titre else None
    final: Calculation | None = again.calculation
    if of_titre and not of_titre.is_unchanged:
        final = _with_titre(again.assessment, of_titre.calculation, stored.rules)
    if final and not _differs(final, stored):
        for changed in (again, of_titre):
            if changed and not changed.is_unchanged:
                yield _gives_the_same_figure(changed.cause)
                return
        return
    if _differs(again.calculation, stored):
        yield _gives_another_figure(again)
    if of_titre and (final is None or _differs(final, again.calculation)):
        advised = _with_titre(_as_correction(again), _corrected(of_titre), RULES)
        yield _titre_changed(of_titre, advised)


def check_rules(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a figure that only the software's rules have left behind, and stop a U of 0."""
    again = examiner.reassess(result)
    if result.calculation.rules == RULES or again.calculation is None:
        return
    assessment = _as_correction(again)
    version = assessment.version
    today = _calculate(assessment, assessment.sources, RULES)
    printed = result.calculation.reported
    if printed and printed.U is not None and not Decimal(printed.U):
        text = _(
            "Its uncertainty is stored as zero, which no document may state. An analyst's "
            "correction recalculates it, and gives %(figure)s."
        ) % {"figure": _figure(today)}
        yield Finding(Severity.STOP, "zero-uncertainty", _("No uncertainty"), text, result)
    elif today is None or _differs(today, again.calculation):
        text = _(
            "Today's rules, with %(version)s, give %(figure)s. Say why the stored figure may be "
            "reported, or have an analyst correct the result, which recalculates it."
        ) % {"version": version, "figure": _figure(today)}
        yield Finding(Severity.QUERY, "rules-changed", _("Rules changed"), text, version)


def version_for(measurement: Measurement, moment: datetime) -> MethodVersion:
    """The version for its readings at that time, unless nonconforming work assigned another."""
    own = measurement.version
    # At its own time, a version published later in the same minute does not count.
    latest = own if moment == measurement.measured_at else measurement.method.current or own
    version = version_at(latest, moment)
    if measurement.stage_name not in version.definition.stages:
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


def _as_correction(again: Reassessment) -> Assessment:
    """The assessment that an analyst's correction would make today."""
    measurement, assessment = again.measurement, again.assessment
    if measurement.calculation.rules == RULES:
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


def _corrected(again: Reassessment) -> Calculation | None:
    """What a correction would give. It follows today's rules, whichever gave the stored figure."""
    if again.measurement.calculation.rules == RULES:
        return again.calculation
    assessment = _as_correction(again)
    return _calculate(assessment, assessment.sources, RULES)


def _with_titre(
    assessment: Assessment, standardisation: Calculation | None, rules: int
) -> Calculation | None:
    """What the result would be, were its titre recalculated first."""
    titre = assessment.titre
    if titre is None or standardisation is None or standardisation.value is None:
        return None
    source = from_standardisation(titre, standardisation, titre.factor_on(assessment.day))
    symbols = [item.symbol for item in assessment.stage.inputs_from(Origin.TITRE)]
    sources = assessment.sources_under(rules) | dict.fromkeys(symbols, source)
    return _calculate(assessment, sources, rules)


def _differs(one: Calculation, other: Calculation) -> bool:
    return one.reported != other.reported


def _figure(calculation: Calculation | None) -> str:
    return (calculation and wording.result(calculation)) or _("no result")


def _refused(again: Reassessment) -> Finding:
    text = _(
        "These readings would now be refused: “%(why)s” Put that record right, correct this one, "
        "or withdraw it and measure again."
    ) % {"why": again.refusal}
    return Finding(Severity.STOP, "source-refused", _("Source no longer stands"), text, again.cause)


def _gives_another_figure(again: Reassessment) -> Finding:
    text = _(
        "With %(source)s as on record today, the readings now give %(figure)s. An analyst's "
        "correction recalculates them."
    ) % {"source": again.names, "figure": _figure(_corrected(again))}
    return Finding(Severity.STOP, "figure-changed", _("Source changed"), text, again.cause)


def _gives_the_same_figure(cause: Record) -> Finding:
    text = _("%(source)s was entered or changed later. The printed figure is the same with it.")
    label = _("Source changed, same figure")
    return Finding(Severity.NOTE, "source-changed", label, text % {"source": cause}, cause)


def _titre_changed(of_titre: Reassessment, final: Calculation | None) -> Finding:
    titre = of_titre.measurement
    if of_titre.calculation is None:
        text = _(
            "Titre %(titre)s would now be refused: “%(why)s” Put that record right, or withdraw "
            "this result and measure again."
        ) % {"titre": titre, "why": of_titre.refusal}
    else:
        text = _(
            "Titre %(titre)s rests on %(source)s, which has changed. With the titre recalculated, "
            "the readings give %(figure)s. An analyst corrects the titre first, then this result."
        ) % {"titre": titre, "source": of_titre.names, "figure": _figure(final)}
    return Finding(Severity.STOP, "titre-changed", _("Source changed"), text, titre)
