"""What an examination finds."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.errors import Refused
from labuncert.core.models import Record

from ..models import Hold, QueryAnswer, Result
from .verdicts import Control, Verdict


class Severity(StrEnum):
    """What a finding prevents. The members are in order, the worst first."""

    STOP = "stop"  # No approval, document or lot
    QUERY = "query"  # A manager must give a reason
    NOTE = "note"  # Only shown


_BADGES = {
    Severity.STOP: ("bad", gettext_lazy("Stopped")),
    Severity.QUERY: ("warn", gettext_lazy("Queried")),
    Severity.NOTE: ("off", gettext_lazy("Note")),
}


@dataclass(frozen=True)
class Finding:
    """One thing that a check found about a result or titre, and the record that causes it.

    `code` is public, and never changes. `label` is for lists, and `text` says what to do.
    """

    severity: Severity
    code: str
    label: str
    text: str
    cause: Record
    # What a certificate prints beside the result.
    for_customer: str = ""
    answer: QueryAnswer | None = None
    # Tells apart the findings that have one code and one cause.
    about: str = ""

    @property
    def key(self) -> str:
        """Its code and cause. An answer to a query covers this key, and no other."""
        return "/".join(filter(None, (self.code, self.cause.reference, self.about)))

    @property
    def is_open_query(self) -> bool:
        """Whether it is a query that no manager has answered."""
        return self.severity == Severity.QUERY and self.answer is None

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        tone, text = ("off", _("Answered")) if self.answer else _BADGES[self.severity]
        return tone, str(text)


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    """The findings sorted into Stops, queries and notes."""
    return sorted(findings, key=lambda finding: list(Severity).index(finding.severity))


def stops_among(findings: Iterable[Finding]) -> list[Finding]:
    """The findings that are Stops."""
    return [finding for finding in findings if finding.severity == Severity.STOP]


@dataclass(frozen=True)
class Examination:
    """A result with its findings, the worst first. A control sample has its verdict too."""

    result: Result
    findings: list[Finding]
    control: Control | None = None

    @cached_property
    def stops(self) -> list[Finding]:
        """The findings that forbid approval, documents and lots."""
        return stops_among(self.findings)

    @property
    def holds(self) -> list[Hold]:
        """The holds that stop the result."""
        return [stop.cause for stop in self.stops if isinstance(stop.cause, Hold)]

    @cached_property
    def open_queries(self) -> list[Finding]:
        """The queries that no manager has answered."""
        return [finding for finding in self.findings if finding.is_open_query]

    @property
    def doubts(self) -> list[Finding]:
        """Its Stops and its open queries."""
        return self.stops + self.open_queries

    @property
    def stands(self) -> bool:
        """Whether nothing stops the result. It may still be queried."""
        return not self.stops

    @property
    def is_sound(self) -> bool:
        """Whether it has no Stop and no open query, so it can be released with no reason."""
        return self.stands and not self.open_queries

    @cached_property
    def state(self) -> tuple[str, str]:
        """The one status that its row shows, which is the worst."""
        if not self.result.is_current:
            return self.result.state
        if self.control and self.control.is_bad:
            return self.control.state
        if self.stops:
            return "bad", self.stops[0].label
        return self.open_queries[0].state if self.open_queries else self.result.state

    @property
    def labels(self) -> list[str]:
        """What else a list says of it, in a few words each."""
        if not self.findings and not self.control:
            return []
        texts = [self.result.state[1], *(finding.label for finding in self.findings)]
        texts += [f"{_('Control sample')}: {self.control.state[1]}"] if self.control else []
        return [text for text in dict.fromkeys(texts) if not text.endswith(self.state[1])]

    @cached_property
    def in_doubt(self) -> bool:
        """Whether nothing about it may show green."""
        return not self.is_sound or bool(self.control and self.control.verdict != Verdict.GOOD)

    def require_stands(self, but: Collection[Record] = ()) -> None:
        """Refuse a result that is stopped, by any cause other than those in `but`."""
        for stop in (stop for stop in self.stops if stop.cause not in but):
            raise Refused(
                _("%(result)s (%(sample)s) is stopped. %(why)s"),
                result=self.result,
                sample=self.result.sample,
                why=stop.text,
            )
