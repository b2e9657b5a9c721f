"""Whether everyone who made a result's readings was authorised for the method at the time."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.models import User
from labuncert.core.moments import refined

from ..models import Authorisation, Result, Titre
from ..personnel import Act
from .findings import Finding, Severity
from .reassessment import titres_today

if TYPE_CHECKING:
    from .examiner import Examiner


def check_authorisation(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query readings by a trainee or an unauthorised analyst, in the result or in its titres."""
    if examiner.policies.ever("authorisation"):
        yield from query_readings(result, examiner)
        for titre in titres_today(result, examiner):
            yield from query_readings(titre, examiner)


def query_readings(measurement: Result | Titre, examiner: "Examiner") -> list[Finding]:
    """The same, for one measurement's own readings."""
    if not examiner.policies.ever("authorisation"):
        return []
    staff: _Staff = examiner.once(_Staff, examiner)
    findings = {}
    acts = {
        Act(a.user, refined(a.at, a.entered_at), a.entered_at) for a in examiner.acts(measurement)
    }
    for act in sorted(acts, reverse=True):
        if examiner.policies.judging(act.at, act.entered_at).authorisation and (
            finding := _judge(act, measurement, staff)
        ):
            findings[finding.key] = finding
    return list(findings.values())


class _Staff:
    """The authorisations and the users, each read once."""

    def __init__(self, examiner: "Examiner") -> None:
        self.laboratory = examiner.records.laboratory
        self.granted: dict[tuple[int, int], list[Authorisation]] = defaultdict(list)
        for item in Authorisation.objects.select_related("user", "granted_by").order_by("pk"):
            self.granted[item.user_id, item.method_id].append(item)
        self._users: dict[int, User] = {}

    def user(self, key: int) -> User:
        self._users = self._users or User.objects.in_bulk()
        return self._users[key]


def _judge(act: Act, measurement: Result | Titre, staff: _Staff) -> Finding | None:
    day = staff.laboratory.day_of(act.at)
    own = staff.granted[act.user, measurement.method_id]
    covering = [item for item in own if item.covers(act.at, day)]
    full = next((item for item in covering if not item.is_trainee), None)
    if full and full.granted_at <= act.entered_at:
        return None
    zone = staff.laboratory.zone
    names = {"name": staff.user(act.user), "record": measurement}
    if full:
        text = _(
            "%(name)s was authorised only after %(record)s was entered: by %(manager)s, at "
            "%(time)s."
        ) % (
            names | {"manager": full.granted_by, "time": localize(full.granted_at.astimezone(zone))}
        )
        return Finding(Severity.NOTE, "authorised-later", _("Authorised later"), text, full)
    if covering:
        label = _("Trainee")
        text = _(
            "%(name)s made readings of %(record)s at %(time)s, as a trainee in its method. Say "
            "who supervised, or why they can be trusted."
        )
    else:
        label = _("Not authorised")
        text = _(
            "%(name)s made readings of %(record)s at %(time)s, with no authorisation for its "
            "method. Say why they can be trusted, or have the test repeated."
        )
    text %= names | {"time": localize(act.at.astimezone(zone))}
    return Finding(Severity.QUERY, "not-authorised", label, text, measurement, about=str(act.user))
