"""The means that a verification's figures really rest on, from the references' own records."""

from collections.abc import Iterator
from dataclasses import dataclass

from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.bench.models import Result, Titre
from labuncert.core.models import Laboratory
from labuncert.core.records.database import record_of
from labuncert.core.records.lookalikes import fold
from labuncert.core.templatetags.figures import number
from labuncert.methods.calculation import Source
from labuncert.registry.models import Crm
from labuncert.registry.statements import describe

from .bodies import MeansRequirement, ReportedMeans
from .conditions import METER_KIND
from .log import Log
from .plan import Plan


@dataclass(frozen=True)
class Means:
    """A CRM, analysed sample or instrument that a verification used.

    `role` is what the procedure's table matches: a component, a kind or a method's code.
    """

    source: Source
    role: str
    is_crm: bool = False
    # For an analysed sample: its printed result, and its day.
    analysis: str = ""

    def dump(self) -> ReportedMeans:
        """Its row in a report's table of means."""
        source = self.source
        value = "" if source.value is None else f"{number(source.value)} {source.unit}; "
        return {
            "record": source.record,
            "label": source.label,
            "description": source.description,
            "certificate": source.certificate,
            "issuer": source.issuer,
            "states": f"{value}{describe(source.statement)}" if source.statement else self.analysis,
            "valid_until": source.valid_until.isoformat() if source.valid_until else None,
        }


def used(plan: Plan, log: Log, laboratory: Laboratory) -> list[Means]:
    """The reference samples, all that the ores were analysed with, and the meters (clause 6)."""
    all_readings = [
        *(attempt.readings for attempt in log.attempts if attempt.readings),
        log.unfinished,
    ]
    samples = {
        series.source.record: series.source for item in all_readings for series in item.series
    }
    listed = []
    for source in samples.values():
        record = record_of(source.record)
        if isinstance(record, Result):
            day = localize(laboratory.day_of(record.measured_at))
            analysis = f"{record.statement}; {day}"
            listed += [
                Means(source, plan.reference_method, analysis=analysis),
                *_means_behind(record),
            ]
        else:
            listed.append(Means(source, plan.component, is_crm=True))
    listed += [Means(meter, METER_KIND) for item in log.conditions for meter in item.meters]
    unique = {item.source.record: item for item in listed}.values()
    return sorted(unique, key=lambda item: (not item.is_crm, not item.analysis))


def _means_behind(measurement: Result | Titre) -> Iterator[Means]:
    """The CRMs and instruments in a measurement's snapshot, and in its whole chain's."""
    inputs = {item.symbol: item for item in measurement.stage.inputs}
    for symbol, source in measurement.calculation.sources.items():
        record, item = record_of(source.record), inputs.get(symbol)
        if isinstance(record, Titre | Result):
            yield from _means_behind(record)
        elif record and item:
            yield Means(source, item.instrument or item.component, isinstance(record, Crm))


def requirements(plan: Plan, log: Log, listed: list[Means]) -> list[MeansRequirement]:
    """Each row of the procedure's table of means, with what served for it."""
    served = [(item.role.casefold(), item.source.label) for item in listed]
    if any(attempt.readings for attempt in log.attempts):
        served.append((plan.blank.casefold(), _("Blank")))
    named = {row.matches.casefold() for row in plan.means}
    return [
        {
            "name": _(row.name),
            "requirement": row.description and _(row.description),
            "used": list(
                dict.fromkeys(
                    label
                    for role, label in served
                    if (role == row.matches.casefold() if row.matches else role not in named)
                )
            ),
        }
        for row in plan.means
    ]


def traceability(plan: Plan, log: Log, laboratory: Laboratory) -> str:
    """The statement of traceability, through only the CRMs behind the deciding readings."""
    deciding = Log(attempts=log.attempts[-1:])
    crms = [item.source for item in used(plan, deciding, laboratory) if item.is_crm]
    if not crms:
        return _("None is claimed: no CRM lies behind the readings.")
    claim = _("Through the certificates of these CRMs: %(list)s.") % {
        "list": "; ".join(map(_identified, crms))
    }
    return f"{claim} {_procedures_chain(plan, crms)}".strip()


def _procedures_chain(plan: Plan, crms: list[Source]) -> str:
    if not plan.traceability:
        return ""
    register_number = fold(plan.traceable_through)
    if register_number and any(register_number in fold(_identified(crm)) for crm in crms):
        return _(plan.traceability)
    text = _("The procedure asks for this, which their records do not show: “%(chain)s”")
    return text % {"chain": _(plan.traceability)}


def _identified(crm: Source) -> str:
    details = ", ".join(filter(None, (crm.description, crm.issuer, crm.certificate)))
    return f"{crm.label} ({details})"
