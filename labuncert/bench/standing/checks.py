"""The checks of a result against its own record, its sample's, and its titre's."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING

from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.templatetags.figures import estimate
from labuncert.methods import consistency, wording
from labuncert.methods.levels import level_at
from labuncert.methods.stages import Origin
from labuncert.metrology import units
from labuncert.metrology.decimals import to_decimal

from ..models import Customer, Material, Measurement, Result, Titre
from ..rounds import too_early_text
from ..selectors import titres_for
from .findings import Finding, Severity

if TYPE_CHECKING:
    from .examiner import Examiner


def check_dates(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Stop a result that is dated before its sample was taken, received or planned."""
    sample, zone = result.sample, examiner.records.laboratory.zone

    def precedes(moment: datetime) -> bool:
        return result.measured_at < moment.replace(second=0, microsecond=0)

    if sample.sampled_at and precedes(sample.sampled_at):
        code, moment = "tested-before-sampled", sample.sampled_at
        text = _("It is dated before the sample was taken, at %(time)s. Correct the wrong time.")
    elif sample.receipt_typed and precedes(sample.received_at):
        code, moment = "tested-before-received", sample.received_at
        text = _("It is dated before the sample was received, at %(time)s. Correct the wrong time.")
    else:
        if sample.is_too_early(result.measured_at):
            text = too_early_text(sample)
            yield Finding(Severity.STOP, "tested-before-round", _("Dates contradict"), text, sample)
        return
    text %= {"time": localize(moment.astimezone(zone))}
    yield Finding(Severity.STOP, code, _("Dates contradict"), text, sample)


def check_exclusions(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a result from which portions were excluded."""
    if excluded := _exclusions(result):
        counts = {"n": len(excluded), "all": len(result.portions)}
        text = _("Portions excluded: %(n)s of %(all)s (%(why)s). Say why that is justified.")
        text %= counts | {"why": "; ".join(dict.fromkeys(excluded))}
        note = _("Portions excluded from the result: %(n)s of %(all)s.") % counts
        yield Finding(Severity.QUERY, "excluded-portion", _("Portion excluded"), text, result, note)


def check_titre(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Pass on the queries of its titres, blanks and curves, and note one that is a correction."""
    records = examiner.records
    own = [records.titre(key) for key in result.source_keys(Titre)]
    steps = (step for used in own for step in (*records.chain_of(used), used))
    for titre in (step for step in steps if isinstance(step, Titre)):
        yield from examiner.titre_queries(titre)
        if titre.replaces_id:
            text = _("It rests on %(titre)s, which is a correction of %(old)s.")
            text %= {"titre": titre, "old": titre.replaces}
            yield Finding(Severity.NOTE, "titre-corrected", _("Source corrected"), text, titre)
        if titre.calculation.curve:
            for warning in wording.warnings(titre.calculation):
                yield Finding(Severity.NOTE, "warning", _("Warning"), f"{titre}: {warning}", titre)


def check_one_batch(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a test whose last portion was finished after another titrant batch came into use."""
    if not (result.titre_id and any(portion.taken for portion in result.typed_portions)):
        return
    since = examiner.reassess(result).assessment.first_finished_at
    if since == result.measured_at:
        return
    used = examiner.records.titre(result.titre_id)
    for titre in examiner.once(titres_for, result.version, result.measured_at)[:1]:
        if titre.measured_at > since and titre.titrant_id != used.titrant_id:
            text = _(
                "Another titrant batch, %(new)s, was standardised between its portions, but all "
                "are calculated with %(old)s. Retest, or say that only that one was used."
            ) % {"new": titre.titrant, "old": used.titrant}
            yield Finding(Severity.QUERY, "batch-changed", _("Titrant changed"), text, titre)


def query_titre(titre: Titre, examiner: "Examiner") -> list[Finding]:
    """Query a titre that jumped or left a portion out, unless a good control was run on it."""
    if titre.is_from_first_release or titre.calculation.value is None:
        return []
    queries = []
    if jump := _jump(titre, examiner):
        text = _(
            "Titre %(titre)s differs from the batch's last one by %(step)s of the result, which "
            "is more than r = %(limit)s. Run a control on it, or say why it can be trusted."
        ) % {"titre": titre, "step": jump[0], "limit": jump[1]}
        queries.append(Finding(Severity.QUERY, "titre-jump", _("Titre jumped"), text, titre))
    if excluded := _exclusions(titre):
        text = _(
            "%(titre)s leaves out a portion or standard (%(why)s). Run a control on it, or say "
            "why it can be trusted."
        ) % {"titre": titre, "why": "; ".join(dict.fromkeys(excluded))}
        label = _("Source's portion excluded")
        queries.append(Finding(Severity.QUERY, "titre-excluded-portion", label, text, titre))
    return [] if queries and examiner.has_good_control(titre) else queries


def check_consistency(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a part that exceeds its whole in one sample, such as magnetite over total iron."""
    for other in examiner.others_of_sample(result):
        for part, whole in ((result, other), (other, result)):
            rule = consistency.rules().get((part.component.casefold(), whole.component.casefold()))
            if rule is None or not other.is_current or examiner.correction_of(other):
                continue
            definition = whole.version.definition
            if excess := consistency.excess(rule, part.calculation, whole.calculation, definition):
                unit = whole.calculation.measurand.unit
                names = {
                    "part": _(rule.part),
                    "whole": _(rule.whole),
                    "other": other,
                    "excess": f"{estimate(excess.value, 3)} {unit}",
                    "U": f"{estimate(excess.U, 2)} {unit}",
                }
                text = _(
                    "“%(part)s” exceeds what “%(whole)s” allows by %(excess)s, and the U of that "
                    "difference is %(U)s. Check this result and %(other)s, or say why both hold."
                )
                note = _("In this sample, “%(part)s” exceeds what “%(whole)s” allows.") % names
                label = _("Results contradict")
                yield Finding(Severity.QUERY, "inconsistent", label, text % names, other, note)


def check_pending_correction(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query an approved result whose correction is not yet approved."""
    if correction := examiner.correction_of(result):
        text = _(
            "Its correction, %(other)s, gives %(figure)s and is not yet approved. Approve or "
            "withdraw that, or say why this figure is reported."
        ) % {"other": correction, "figure": correction.statement or _("no result")}
        note = _("A correction to this result was under review when this document was issued.")
        label = _("Correction pending")
        yield Finding(Severity.QUERY, "correction-pending", label, text, correction, note)


def check_specification(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a result approved against another material's limits, and note one with none.

    The decision that was approved stays, so it must still be about the sample's material.
    """
    material, frozen = result.sample.material, result.judged_against
    quantity = result.method_id, result.variant
    if not result.approved_at or (frozen and frozen["material"] == result.sample.material_id):
        return
    if frozen:
        judged_as = Material.objects.get(pk=frozen["material"])
        if judged_as.successor != material:
            names = {"old": judged_as}
            text = _(
                "It was approved against the specification of %(old)s, which is no longer the "
                "sample's material. Have it corrected and approved again, or say why that holds."
            )
            note = _("Conformity is stated against the specification of %(old)s.") % names
            label = _("Material changed")
            yield Finding(Severity.QUERY, "other-material", label, text % names, judged_as, note)
    elif material and examiner.once(
        Material.limits_for, material, *quantity, result.sample.customer_record
    ):
        text = _(
            "It was approved with no specification, so it states no conformity. To judge it "
            "against today's, have it corrected and approved again."
        )
        yield Finding(Severity.NOTE, "no-specification", _("No specification"), text, material)


def check_contract(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a result approved by another customer's terms, and note one that lacks its own's."""
    if not (frozen := result.judged_against):
        return
    sample, party = result.sample, frozen.get("customer")
    if party and party != sample.customer_record_id:
        agreed_with = Customer.objects.get(pk=party)
        if agreed_with.successor != sample.customer_record:
            text = _(
                "It was approved by the contract with %(old)s, which is no longer the sample's "
                "customer. Have it corrected and approved again, or say why that holds."
            ) % {"old": agreed_with}
            note = _("Conformity is stated against terms that were agreed with another customer.")
            label = _("Customer changed")
            yield Finding(Severity.QUERY, "other-customer", label, text, agreed_with, note)
    elif not party and (customer := sample.customer_record) and sample.material:
        quantity = result.method_id, result.variant
        today = examiner.once(Material.limits_for, sample.material, *quantity, customer)
        if today and today.customer:
            text = _(
                "It was approved against the material's specification. To judge it by the "
                "contract with %(name)s, have it corrected and approved again."
            ) % {"name": customer}
            note = _("Conformity is stated against the material's specification, not the contract.")
            label = _("Contract not applied")
            yield Finding(Severity.NOTE, "contract-not-applied", label, text, customer, note)


def check_budget_is_whole(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a budget that lacks terms which its method had before a validation was adopted.

    The first release dropped them on adoption.
    """
    stage, version = result.version.definition.determination, result.version
    if not (stage.validated and result.calculation.budget):
        return
    earlier = version.method.versions.filter(
        status=version.Status.PUBLISHED, number__lt=version.number
    )
    unvalidated = (item for item in earlier if not item.definition.determination.validated)
    if last := next(unvalidated, None):
        kept = {item.symbol for item in stage.components}
        if lost := [
            c.symbol for c in last.definition.determination.components if c.symbol not in kept
        ]:
            text = _(
                "Its budget lacks %(terms)s, which %(version)s had before a validation was "
                "adopted. The metrologist should put that back, or say why U is large enough."
            ) % {"terms": ", ".join(lost), "version": last}
            yield Finding(Severity.QUERY, "term-dropped", _("Budget incomplete"), text, version)


def note_history(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Note a late entry, corrections, and the test that this one repeats."""
    if result.late:
        minute = result.entered_at.replace(second=0, microsecond=0)
        entered = examiner.once(localize, minute.astimezone(examiner.records.laboratory.zone))
        text = _("It was entered late, at %(time)s.") % {"time": entered}
        yield Finding(Severity.NOTE, "late-entry", _("Late entry"), text, result)
    if reasons := examiner.corrections(result):
        text = _("It was corrected: %(why)s") % {"why": "; ".join(reasons)}
        yield Finding(Severity.NOTE, "corrected", _("Corrected"), text, result.lineage[0])
    if earlier := result.lineage[0].replaces:
        text = _("It is a retest. %(other)s gave %(figure)s, and was set aside: %(why)s") % {
            "other": earlier,
            "figure": earlier.statement or _("no result"),
            "why": earlier.status_reason,
        }
        yield Finding(Severity.NOTE, "retest", _("Retest"), text, earlier)


def note_calculation(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Note that the result is a median, and any warning of the method's own."""
    calculation = result.calculation
    if calculation.outcome == "median":
        text = wording.outcome(calculation)[1] + "."
        yield Finding(Severity.NOTE, "median", _("Median"), text, result, text)
    deviations = wording.deviations(calculation)
    for text in wording.warnings(calculation):
        note = text if text in deviations else ""
        yield Finding(Severity.NOTE, "warning", _("Warning"), text, result.version, note)


def note_bad_control(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Note a control's bad verdict, so that a document which reports it does not hide that."""
    history = examiner.controls(result.method_id, result.variant)
    if result.control_id and (control := history.judge(result)).is_bad:
        label, text = control.state[1], f"{control.state[1]}: {control.basis}."
        yield Finding(Severity.NOTE, "bad-control", label, text, result, text)


def _exclusions(measurement: Measurement) -> list[str]:
    return [f"“{row.excluded}”" for row in measurement.calculation.rows if row.excluded]


def _jump(titre: Titre, examiner: "Examiner") -> tuple[str, str] | None:
    """A·|T − T_before|/T_before and r, as text, if that exceeds r. A is the CRM's value."""
    determination, calculation = titre.version.definition.determination, titre.calculation
    inputs = titre.stage.inputs_from(Origin.CRM) if titre.kind == Titre.Kind.TITRE else []
    checked_as_result = getattr(titre.stage, "check_as_determination", False)
    own = [i for i in inputs if checked_as_result or i.component == determination.component]
    if not own or not determination.limits or not (before := examiner.titre_before(titre)):
        return None
    crm, unit = calculation.sources[own[0].symbol], determination.unit
    level = float(units.convert(crm.value or Decimal(0), crm.unit, unit))
    limit = level_at(determination.limits, level)
    step = level * abs((calculation.value or 0.0) - before) / abs(before)
    if limit is None or to_decimal(step) <= limit.at(level):
        return None
    return f"{estimate(step, 3)} {unit}", f"{estimate(limit.at(level))} {unit}"
