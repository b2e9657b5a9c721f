"""The checks of a result against the other results that it is tied to."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from django.utils.translation import gettext as _

from ..models import Result, Titre
from .findings import Finding, Severity

if TYPE_CHECKING:
    from .examiner import Examiner


def check_built_on(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Pass on the Stops and queries of the results under it, and what their certificates say.

    Each keeps its code and cause, so a hold or an answer counts for the whole chain.
    """
    for used in examiner.reassess(result).assessment.results.values():
        findings = examiner.once(examiner.examine, used).findings
        if result.approved_at and used.is_open and not examiner.correction_of(result):
            yield _awaits_source(used)
        if used.remarks:
            label = _("Deviations from the method")
            remarks = Finding(Severity.NOTE, "warning", label, used.remarks, used, used.remarks)
            findings = [*findings, remarks]
        for finding in findings:
            if finding.severity != Severity.NOTE or finding.for_customer:
                text = _("It is built on %(source)s: %(text)s")
                yield replace(
                    finding,
                    text=text % {"source": f"{used} ({used.quantity})", "text": finding.text},
                    for_customer=finding.for_customer
                    and f"{used.quantity}: {finding.for_customer}",
                )


def _awaits_source(used: Result) -> Finding:
    text = _(
        "What it was built on has given way to %(other)s, which is not yet approved. Approve "
        "that, or say why this figure is reported."
    ) % {"other": used}
    note = _("A correction to this result was under review when this document was issued.")
    return Finding(Severity.QUERY, "correction-pending", _("Correction pending"), text, used, note)


def check_borrowed(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a result while another method is held for a control on the same titre, blank or curve.

    That hold catches only its own method, though the fault may lie in what the two share.
    """
    for hold in () if result.control_id else examiner.holds.open:
        if hold.control is None or hold.method_id == result.method_id:
            continue
        for key in sorted({*hold.control.source_keys(Titre)} & {*result.source_keys(Titre)}):
            text = _(
                "Control %(control)s, of another method, failed on %(titre)s, which this result "
                "uses too. Wait until %(hold)s is lifted, or say why the result can be trusted."
            ) % {"control": hold.control, "titre": examiner.records.titre(key), "hold": hold}
            note = _(
                "A control sample measured around that time disagreed with its certified value."
            )
            label = _("Control in doubt")
            yield Finding(Severity.QUERY, "control-in-doubt", label, text, hold.control, note)


def check_linked_outputs(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Stop an output, such as a sieve's class, whose fellows no longer have the same readings."""
    names = getattr(result.stage, "linked", ()) if result.variant else ()
    if len(names) < 2:
        return
    alike = {
        other.variant
        for other in examiner.others_of_sample(result)
        if other.is_current
        and (other.method_id, other.portions) == (result.method_id, result.portions)
    }
    if lacking := [_(name) for name in names if name not in {result.variant, *alike}]:
        text = _(
            "Its readings also give %(names)s, which now rest on other readings or were withdrawn. "
            "Approve this one's correction too, or correct the test again."
        ) % {"names": ", ".join(f"“{name}”" for name in lacking)}
        yield Finding(Severity.STOP, "outputs-differ", _("Outputs differ"), text, result)
