"""What a retest means for the results of its sample."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from django.utils.translation import gettext as _

from ..models import Result, Retest
from .findings import Finding, Severity

if TYPE_CHECKING:
    from .examiner import Examiner


def check_retests(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query the first result of an open retest, and tell the customer of any that gave a figure."""
    for retest in examiner.retests_of(result):
        if not retest.covers(result.method_id, result.variant):
            continue
        own = (item for item in retest.second.all() if item.variant == result.variant)
        figures = [item for item in own if item.calculation.value is not None]
        if retest.is_open:
            yield _under_way(result, retest, figures)
        elif figures:
            text = _("The sample was retested. %(outcome)s: %(why)s")
            text %= {"outcome": retest.get_status_display(), "why": retest.status_reason}
            note = _("The sample was retested, and both results are on record.")
            yield Finding(Severity.NOTE, "retested", _("Retested"), text, retest, note)


def _under_way(result: Result, retest: Retest, figures: list[Result]) -> Finding:
    label = _("Retest under way")
    if retest.has_as_second(result):
        text = _("It is a retest. A manager chooses whether it or the first result is reported.")
        return Finding(Severity.NOTE, "retest-undecided", label, text, retest)
    note = _("The sample was being retested when this document was issued.")
    if not figures:
        text = _(
            "A retest was asked for: %(why)s. Wait for it, or say why this figure is reported."
        )
        text %= {"why": f"“{retest.reason}”"}
        return Finding(Severity.QUERY, "retest-pending", label, text, retest, note)
    # Its cause is the new figure, so that an answer given before it existed does not cover it.
    latest = max(figures, key=lambda item: item.pk)
    text = _("Its retest gave %(figure)s. Choose between the two, or say why this one is reported.")
    text %= {"figure": latest.statement}
    return Finding(Severity.QUERY, "retest-pending", label, text, latest, note)
