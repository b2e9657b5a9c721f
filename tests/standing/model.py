"""What must be stopped and what must stand, worked out by brute force from the stored rows.

It shares no code with the examination. Where the rules leave room, as for a result that a manager
has already released, it demands nothing.
"""

import math
from dataclasses import dataclass, field
from statistics import fmean

from labuncert.bench.models import Result, Titre

CENTRE, SIGMA = 62.0, 0.09
CURRENT = ("draft", "returned", "submitted", "approved")


def readings_of(row):
    """Names a titre or a result through all its corrections."""
    return getattr(row, "sample_id", None), row.entered_at


def volumes(row):
    used = (portion["readings"] for portion in row.portions if not portion.get("excluded"))
    return [float(readings.get("V") or readings["Vs"]) for readings in used]


@dataclass
class Model:
    burette_U: float = 0.026
    # By a titre's `readings_of`: its erratum's factor, and the open nonconforming work on it.
    factors: dict = field(default_factory=dict)
    open_work: dict = field(default_factory=dict)
    ever_worked_on: set = field(default_factory=set)
    # For each control that ever failed, by (readings, time): the last good time before it then.
    failures: dict = field(default_factory=dict)
    # The failures that no manager has acted on yet, and the readings that they have caught.
    unlifted: set = field(default_factory=set)
    caught: set = field(default_factory=set)
    # Readings that were in doubt at some time, or on record when a hold was lifted.
    suspected: set = field(default_factory=set)
    seen_at_lifting: set = field(default_factory=set)
    # The time at which each control's readings were first entered.
    first_times: dict = field(default_factory=dict)

    def look(self):
        """Read the rows again, after any step."""
        titrated = Result.objects.filter(method__code="total-iron")
        self.results = list(titrated.select_related("sample").order_by("pk"))
        titres = list(Titre.objects.order_by("pk"))
        self.titres = {titre.pk: titre for titre in titres}
        self.latest_titre = {readings_of(titre): titre for titre in titres}
        points = {}
        for row in sorted(self.results, key=lambda row: (row.status in CURRENT, row.pk)):
            if row.control_id and row.status != "superseded":
                points[readings_of(row), row.measured_at] = row
        self.controls = sorted(points.values(), key=lambda row: row.measured_at)
        for row in self.controls:
            self.first_times.setdefault(readings_of(row), row.measured_at)
        self.failed = [row for row in self.controls if self.fails(row)]
        for row in self.failed:
            key = readings_of(row), row.measured_at
            if key not in self.failures:
                earlier = [t for t in self.trusted_times() if t < row.measured_at]
                self.failures[key] = max(earlier, default=None)
                self.unlifted.add(key)
        for row in self.results:
            if row.status in CURRENT and not self.is_clear_of_failures(row):
                self.suspected.add(readings_of(row))

    def lifted(self):
        self.seen_at_lifting |= {readings_of(row) for row in self.results}
        self.unlifted.clear()
        self.caught.clear()

    def corrected(self, row):
        """Call it before the correction."""
        if self.is_beside(row, self.unlifted) and not self.seen_at_lifting:
            self.caught.add(readings_of(row))

    def fails(self, row):
        value = row.snapshot.get("value")
        if value is None:
            return all(abs(x["value"] - CENTRE) > 3 * SIGMA for x in row.snapshot["rows"])
        before = [c.snapshot.get("value") for c in self.controls if c.measured_at < row.measured_at]
        side = math.copysign(1, value - CENTRE)
        last_two = [side * (x - CENTRE) for x in before if x is not None][-2:]
        off = abs(value - CENTRE)
        return off > 3 * SIGMA or (off > 2 * SIGMA and any(x > 2 * SIGMA for x in last_two))

    def good_controls(self):
        return [
            row
            for row in self.controls
            if abs(row.snapshot.get("value", 0) - CENTRE) <= 2 * SIGMA
            and not self.has_own_fault(row)
            and (row.approved_at or not self.was_moved(row))
        ]

    def was_moved(self, row):
        return self.first_times.get(readings_of(row), row.measured_at) != row.measured_at

    def trusted_times(self):
        """Of good controls that were never in question."""
        ever_failed = {readings for readings, _time in self.failures}
        return [
            row.measured_at
            for row in self.good_controls()
            if readings_of(row) not in ever_failed and not self.has_exclusion(row)
        ]

    def titre_of(self, row):
        return readings_of(self.titres[row.titre_id])

    def has_own_fault(self, row):
        titre = self.latest_titre[self.titre_of(row)]
        sampled = row.sample.sampled_at
        if row.status not in CURRENT or titre.status != "passed":
            return True
        if (sampled and row.measured_at < sampled) or self.open_work.get(
            self.titre_of(row)
        ) == "held":
            return True
        return not self.has_todays_figure(row, titre)

    def has_todays_figure(self, row, titre):
        V, V_titre = volumes(row), fmean(volumes(titre))
        stored = row.snapshot.get("uncertainty")
        if stored is None:
            return True
        value = CENTRE * self.factors.get(self.titre_of(row), 1) * fmean(V) / V_titre
        # r, the CRM, and the burette and the balance for both the sample and the titre.
        relative = [
            0.05 / 62,
            *(self.burette_U / 2 / x for x in (fmean(V), V_titre)),
            1.7e-4,
            1.7e-4,
        ]
        U = 2 * math.hypot(0.4 / 2.77, *(value * x for x in relative))
        return abs(row.snapshot["value"] - value) < 0.005 and abs(stored["U"] - U) < 0.03

    def has_exclusion(self, row):
        return any(portion.get("excluded") for portion in row.portions)

    def is_beside(self, row, among=None):
        """Whether a control has failed, with no good one between it and the result."""
        good = [control.measured_at for control in self.good_controls()]
        return not row.control_id and any(
            not any(between(row.measured_at, time, failed.measured_at) for time in good)
            for failed in self.failed
            if among is None or (readings_of(failed), failed.measured_at) in among
        )

    def is_clear_of_failures(self, row):
        trusted = self.trusted_times()
        return bool(row.control_id) or all(
            any(between(row.measured_at, time, failed_at) for time in trusted)
            and (row.measured_at > failed_at or (start is not None and row.measured_at < start))
            for (_readings, failed_at), start in self.failures.items()
        )

    def must_be_stopped(self, row):
        unseen = readings_of(row) not in self.seen_at_lifting
        # After a lifting, a failure may share its hold, and a later entry is then only queried.
        held = self.is_beside(row, self.unlifted) and not self.seen_at_lifting
        return self.has_own_fault(row) or (unseen and (held or readings_of(row) in self.caught))

    def must_be_doubted(self, row):
        """Stopped or queried, unless a manager has answered."""
        unseen = readings_of(row) not in self.seen_at_lifting
        own = self.has_exclusion(row) or self.was_moved(row)
        return self.must_be_stopped(row) or own or (unseen and self.is_beside(row))

    def must_stand(self, row):
        # Unfinished portions have no figure by which to tell whether they are up to date.
        pending = self.titre_of(row) in self.open_work and "uncertainty" not in row.snapshot
        if self.has_own_fault(row) or pending or self.open_work.get(self.titre_of(row)) == "mended":
            return False
        return readings_of(row) not in self.suspected

    def must_be_sound(self, row):
        corrections = [r for r in self.results if r.replaces_id == row.pk and r.status in CURRENT]
        worked_on = self.titre_of(row) in self.ever_worked_on
        own = self.has_exclusion(row) or self.was_moved(row) or corrections or worked_on
        return self.must_stand(row) and not own and not self.is_near_unsettled(row)

    def is_near_unsettled(self, row):
        """Beside a control that leaves a portion out, or whose figure may be out of date."""
        trusted = self.trusted_times()
        return not row.control_id and any(
            not any(between(row.measured_at, time, control.measured_at) for time in trusted)
            for control in self.controls
            if self.has_exclusion(control) or self.has_own_fault(control)
        )


def between(one, middle, other):
    return min(one, other) < middle < max(one, other)
