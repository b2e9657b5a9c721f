"""The policies that judge a measurement: those in force when it was made, or when it was entered.

So switching one on accuses nothing on record, and neither switching it off nor typing an earlier
time frees a result from it.
"""

from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from django.utils import timezone

from .models import Laboratory


@dataclass(frozen=True)
class Policies:
    """The laboratory's settings that put queries on results."""

    authorisation: bool = False
    # When shifts started, if each needed a control. New shift times must not move old results.
    control_shifts: str = ""
    control_every: int | None = None

    @classmethod
    def of(cls, laboratory: Laboratory) -> "Policies":
        """As they are set now."""
        shifts = laboratory.shift_starts if laboratory.control_each_shift else ""
        return cls(laboratory.require_authorisation, shifts, laboratory.control_every)


class PolicyHistory:
    """The policies at any time."""

    def __init__(self, laboratory: Laboratory) -> None:
        self._changes = [
            (datetime.fromisoformat(change["at"]), Policies(**change["policies"]))
            for change in reversed(laboratory.policy_changes)
        ]

    def ever(self, name: str) -> bool:
        """Whether that field of `Policies` was ever on."""
        return any(getattr(policies, name) for _since, policies in self._changes)

    def at(self, moment: datetime) -> Policies:
        """Those in force at that time."""
        return next((item for since, item in self._changes if since <= moment), Policies())

    def judging(self, measured_at: datetime, entered_at: datetime) -> Policies:
        """The stricter of those in force at the two times."""
        then, entered = self.at(measured_at), self.at(entered_at)
        return Policies(
            then.authorisation or entered.authorisation,
            then.control_shifts or entered.control_shifts,
            min(filter(None, (then.control_every, entered.control_every)), default=None),
        )


def note_policies(laboratory: Laboratory) -> None:
    """Add any change of policy to the laboratory's history of them, before it is saved."""
    now, policies = timezone.now(), Policies.of(laboratory)
    if policies != PolicyHistory(laboratory).at(now):
        change: dict[str, Any] = {"at": now.isoformat(), "policies": asdict(policies)}
        laboratory.policy_changes = [*laboratory.policy_changes, change]
