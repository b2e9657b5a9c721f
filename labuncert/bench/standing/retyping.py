"""Readings that were moved, or withdrawn and typed again, and so left a doubt behind."""

import json
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING

from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.records import audit
from labuncert.methods.calculation import number_in

from ..models import Measurement, Result, Titre
from ..selectors import latest_titre
from . import holds
from .findings import Finding, Severity

if TYPE_CHECKING:
    from .examiner import Examiner


def check_moved_control(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a control whose time was corrected.

    Moved past a failure, it would restore control with no new measurement.
    """
    if not result.control_id or result.is_from_first_release:
        return
    if examiner.corrections(result) and (first := moved_from(result)):
        text = _("This control was first dated %(time)s. Say why its new time can be trusted.")
        text %= {"time": localize(first.astimezone(examiner.records.laboratory.zone))}
        yield Finding(Severity.QUERY, "control-moved", _("Time changed"), text, result)


def check_retyped(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a retest that repeats withdrawn readings, with fewer portions or an earlier time."""
    own, earlier = _readings(result), result.lineage[0].replaces
    while earlier and own:
        theirs = _readings(earlier)
        if earlier.status == Result.Status.WITHDRAWN and all(item in theirs for item in own):
            names = {"other": earlier, "n": len(theirs) - len(own), "all": len(theirs)}
            note = _("Portions excluded from the result: %(n)s of %(all)s.") % names
            dropped = len(own) < len(theirs)
            if dropped or result.measured_at < earlier.measured_at:
                text = _(
                    "It repeats readings of %(other)s, which was withdrawn, with fewer portions "
                    "or at an earlier time. Say why that is justified."
                )
                label, note = _("Typed again"), note if dropped else ""
                yield Finding(Severity.QUERY, "retyped", label, text % names, earlier, note)
                return
        earlier = earlier.replaces


def query_retyped_titre(titre: Titre, examiner: "Examiner") -> Iterator[Finding]:
    """Query a titre whose earlier entry is held, or has an erratum that this one lacks."""
    errata = titre.titrant and titre.titrant.errata
    in_question = errata or any(hold.condition for hold in examiner.holds.open)
    if not (in_question and titre.titrant):
        return
    day = examiner.records.laboratory.day_of(titre.measured_at)
    twins = Titre.objects.filter(
        titrant=titre.titrant,
        stage_key=titre.stage_key,
        measured_at=titre.measured_at,
        entered_at__lt=titre.entered_at,
    )
    for twin in (latest_titre(item) for item in twins if _readings(item) == _readings(titre)):
        corrected = twin.factor_on(day) not in (1, titre.factor_on(day))
        if corrected or any(holds.check_titre_holds(twin, examiner)):
            text = _(
                "Titre %(titre)s repeats the readings of %(other)s, which nonconforming work has "
                "held or corrected. Determine the titre anew, or say why it can be trusted."
            ) % {"titre": titre, "other": twin}
            yield Finding(Severity.QUERY, "titre-retyped", _("Titre typed again"), text, titre)
            return


def moved_from(result: Result) -> datetime | None:
    """The time that its first finished portion was given, if it has another now."""
    contents = (json.loads(entry.content) for entry in audit.entries(result.lineage[0]))
    for content in contents:
        if any(row.get("value") is not None for row in content["snapshot"].get("rows", ())):
            first = datetime.fromisoformat(content["measured_at"])
            return None if first == result.measured_at else first
    return None


def _readings(measurement: Measurement) -> list[list[Decimal]]:
    """Of each portion that has a value. As numbers, so that 31.5 is 31.50."""
    rows = (row for row in measurement.calculation.rows if row.cells and row.value is not None)
    return [[number_in(cell.reading) for cell in row.cells if cell.reading] for row in rows]
