"""A year's records under the headings of a management review (ISO/IEC 17025 §8.9.2)."""

from collections import Counter
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from labuncert.bench import models as bench
from labuncert.core.models import AuditEntry, Laboratory, Record, Role, User
from labuncert.core.pages.lists import between_days
from labuncert.documents.models import Document
from labuncert.methods.models import MethodVersion
from labuncert.registry.models import Instrument
from labuncert.studies.kinds import UNCERTAINTY_REVIEW
from labuncert.studies.models import SamplingStudy, Study

from ..buyers.comparing import comparisons
from ..corrective.selectors import open_between
from ..kinds import CERTIFICATE, LOT_CERTIFICATE, YEAR
from ..models import BuyerResult, CorrectiveAction, Nonconformity, ProficiencyScore
from .bodies import ReviewInput

_Facts = list[tuple[str, object]]
_MOST_NAMED = 30


def review_inputs(first: date, last: date) -> list[ReviewInput]:
    """Every heading, with what the records of that year hold for it and what they lack."""
    year, nothing = _Year(first, last), _("The records hold nothing on this.")
    inputs: list[tuple[str, _Facts, str]] = [
        (_("Changes in internal and external issues"), [], nothing),
        (_("Fulfilment of objectives"), year.service(), _("The objectives themselves.")),
        (
            _("Suitability of policies and procedures"),
            year.procedures(),
            _("The quality manual, and any procedure that is not a method."),
        ),
        (
            _("Actions from earlier management reviews"),
            year.earlier_reviews(),
            _("What those reviews decided, unless it was planned as a corrective action."),
        ),
        (_("Internal audits"), [], nothing),
        (_("Corrective actions"), year.actions(), ""),
        (_("Assessments by external bodies"), [], nothing),
        (_("Volume and type of work"), year.volume(), _("Work that is planned.")),
        (
            _("Feedback from customers and staff"),
            year.feedback(),
            _("Opinions, surveys and letters."),
        ),
        (_("Complaints"), [], nothing),
        (
            _("Effectiveness of improvements"),
            year.effectiveness(),
            _("Improvements that were not corrective actions."),
        ),
        (_("Adequacy of resources"), year.resources(), _("Premises, budgets and workload.")),
        (_("Risks that were identified"), [], nothing),
        (_("Assurance of the validity of results"), [*year.controls(), *year.scores()], ""),
        (
            _("Other factors, such as training"),
            year.training(),
            _("Training that led to no authorisation, and the monitoring of rooms."),
        ),
    ]
    return [
        {
            "clause": chr(ord("a") + n),
            "title": title,
            "facts": [(label, str(value)) for label, value in facts],
            "lacking": lacking,
        }
        for n, (title, facts, lacking) in enumerate(inputs)
    ]


def _named(records: Any) -> str:
    names = [str(record) for record in records]
    return ", ".join(names[:_MOST_NAMED]) + (" …" if names[_MOST_NAMED:] else "") or "—"


class _Year:
    """Counts of one year's records, each with its label."""

    def __init__(self, first: date, last: date) -> None:
        self.first, self.last = first, last

    def during(self, queryset: Any, field: str) -> QuerySet[Any]:
        return between_days(queryset.all(), field, self.first, self.last)

    def acted_on(self, model: type[Record], action: str) -> QuerySet[Any]:
        entries = AuditEntry.objects.filter(record_type=model._meta.label_lower, action=action)
        keys = self.during(entries, "at").values("record_id")
        return model._default_manager.filter(pk__in=keys).order_by("pk")

    def service(self) -> _Facts:
        scheduled = self.during(bench.Order.objects.exclude(sample__point=None), "due_at")
        missed = scheduled.filter(status=bench.Order.Status.MISSED)
        asked = scheduled.exclude(status=bench.Order.Status.CANCELLED)
        kinds = CERTIFICATE.code, LOT_CERTIFICATE.code
        amended, withdrawn = (
            self.acted_on(Document, action).filter(kind__in=kinds).count()
            for action in ("amended", "withdrawn")
        )
        return [
            (_("Rounds' tests that were missed"), f"{missed.count()} / {asked.count()}"),
            (_("Certificates amended"), amended),
            (_("Certificates withdrawn"), withdrawn),
        ]

    def procedures(self) -> _Facts:
        laboratory = Laboratory.load()
        settings = (
            "allow_self_approval",
            "require_authorisation",
            "second_person_publishes",
            "control_each_shift",
            "control_every",
        )
        fields: Any = [Laboratory._meta.get_field(s) for s in settings if getattr(laboratory, s)]
        published = self.acted_on(MethodVersion, "published")
        own = self.during(bench.Result.objects.filter(self_approved=True), "approved_at")
        return [
            (_("Method versions published"), _named(published)),
            (
                _("Validation studies"),
                _named(self.during(Study.objects.order_by("pk"), "approved_at")),
            ),
            (_("Policies in force today"), _named(field.verbose_name for field in fields)),
            (_("Results approved by their author"), own.count()),
        ]

    def earlier_reviews(self) -> _Facts:
        reports = Document.objects.filter(kind=YEAR.code, status=Document.Status.VALID)
        previous = reports.filter(subject=str(self.first.year - 1))
        return [(_("The input for the year before"), _named(previous))]

    def actions(self) -> _Facts:
        opened = self.acted_on(Nonconformity, "opened")
        holds = self.during(bench.Hold.objects.order_by("pk"), "placed_at")
        unfinished = open_between(self.first, self.last).filter(closed_at=None)
        today = Laboratory.load().today()
        late = [item for item in unfinished if item.next_day and item.next_day < today]
        return [
            (_("Nonconforming work"), _named(opened)),
            (_("Holds with no corrective action"), _named(holds.filter(corrective_actions=None))),
            (_("Actions planned"), self.during(CorrectiveAction.objects, "opened_at").count()),
            (_("Unfinished today"), _named(unfinished)),
            (_("Overdue"), _named(late)),
        ]

    def effectiveness(self) -> _Facts:
        closed, status = self.during(CorrectiveAction.objects, "closed_at"), CorrectiveAction.Status
        return [
            (_("Corrective actions that worked"), _named(closed.filter(status=status.EFFECTIVE))),
            (_("Those that did not"), _named(closed.filter(status=status.INEFFECTIVE))),
        ]

    def volume(self) -> _Facts:
        before = _Year(*(day.replace(year=day.year - 1) for day in (self.first, self.last)))
        results = bench.Result.objects.filter(status__in=bench.Result.CURRENT, control=None)
        certificates = Document.objects.filter(kind__in=(CERTIFICATE.code, LOT_CERTIFICATE.code))
        counts, methods = [], []
        for year in (self, before):
            measured = year.during(results, "measured_at").order_by()
            samples = measured.values("sample").distinct().count()
            issued = year.during(certificates.filter(replaces=None), "issued_at").count()
            counts.append((samples, measured.count(), issued))
            methods.append(set(measured.values_list("method__code", flat=True).distinct()))
        text = _("%(now)s; the year before, %(then)s")
        labels = _("Samples tested"), _("Results"), _("Certificates issued")
        return [
            *(
                (label, text % {"now": now, "then": then})
                for label, now, then in zip(labels, *counts, strict=True)
            ),
            (_("Methods not used the year before"), _named(sorted(methods[0] - methods[1]))),
            (_("Methods no longer used"), _named(sorted(methods[1] - methods[0]))),
        ]

    def feedback(self) -> _Facts:
        theirs = list(self.acted_on(BuyerResult, "added").filter(in_use=True))
        compared = (comparisons(item.subject, [item])[0] for item in theirs)
        beyond = [item.theirs.subject for item in compared if item.within_limit is False]
        return [
            (_("Buyers' results recorded"), len(theirs)),
            (_("Beyond the contract's limit"), _named(beyond)),
        ]

    def resources(self) -> _Facts:
        in_service = Instrument.objects.filter(in_service=True).prefetch_related("calibrations")
        analysts = [user for user in User.objects.all() if user.has_role(Role.ANALYST)]
        return [
            (_("Analysts today"), len(analysts)),
            (_("Instruments in service today"), len(in_service)),
            (_("Of those, not usable"), _named(x for x in in_service if not x.is_usable)),
        ]

    def controls(self) -> _Facts:
        controls = bench.Result.objects.filter(control__isnull=False).exclude(status="superseded")
        holds = self.during(bench.Hold.objects.filter(control__isnull=False), "placed_at")
        checks = self.during(bench.IntermediateCheck.objects, "checked_at")
        failed = checks.filter(is_good=False).count()
        answers = self.during(bench.QueryAnswer.objects, "given_at")
        return [
            (_("Control samples"), self.during(controls, "measured_at").count()),
            (_("Holds after a failed control"), _named(holds.order_by("pk"))),
            (_("Intermediate checks that failed"), f"{failed} / {checks.count()}"),
            (_("Retests"), self.during(bench.Retest.objects, "asked_at").count()),
            (_("Answers to queries"), answers.count()),
            (_("Sampling studies"), _named(self.during(SamplingStudy.objects, "approved_at"))),
        ]

    def scores(self) -> _Facts:
        scores = self.during(ProficiencyScore.objects.filter(in_use=True), "round__reported_at")
        signals, signal = Counter(scores.values_list("signal", flat=True)), ProficiencyScore.Signal
        tally = "; ".join(f"{item.label}: {signals[item]}" for item in signal if signals[item])
        poor = scores.filter(signal__in=(signal.WARNING, signal.ACTION)).order_by("pk")
        valid = Document.objects.filter(kind=UNCERTAINTY_REVIEW.code, status=Document.Status.VALID)
        reviews = self.during(valid.order_by("pk"), "issued_at")
        too_small = [
            review
            for review in reviews
            if any(level["is_too_small"] for level in review.content["body"]["levels"])
        ]
        return [
            (_("Proficiency tests"), tally or "—"),
            *((f"{item.round}, {item.result.quantity}", item.summary) for item in poor),
            (_("Reviews of uncertainty"), _named(reviews)),
            (_("Those that find it too small"), _named(too_small)),
        ]

    def training(self) -> _Facts:
        granted = self.during(bench.Authorisation.objects.order_by("pk"), "granted_at")
        revoked = self.during(bench.Authorisation.objects.order_by("pk"), "revoked_from")
        return [
            (_("Authorisations granted"), granted.filter(is_trainee=False).count()),
            (_("Training begun"), _named(granted.filter(is_trainee=True))),
            (_("Authorisations revoked"), _named(revoked)),
        ]
