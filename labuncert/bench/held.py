"""The results that one hold stops or has released, for its page and for lifting it."""

from django.db.models import Q, QuerySet

from labuncert.core.models import AuditEntry
from labuncert.core.records.database import in_chunks

from .models import Hold, Result, SourceCondition, Titre
from .models.measurements import Place
from .selectors import latest_titre
from .standing import Examiner, examine_all
from .standing.findings import stops_among
from .tracing import keys_built_on, results_resting_on, titres_resting_on


def within_reach(hold: Hold) -> QuerySet[Result]:
    """The current results that the hold may catch, which is quick to tell."""
    listed = Q(sample__in=hold.results.values("sample"))
    if hold.condition:
        reach = Q(pk__in=results_resting_on(hold.condition).values("pk"))
    elif hold.check_reach:
        reach = _reach_of_check(hold, hold.check_reach)
    elif failure := hold.failure:
        history = Examiner().controls(hold.method_id or 0, hold.variant)
        start, end = history.start_of(failure)[0], history.stretch(failure).end
        reach = _of_method(hold) & Q(measured_at__gte=min(start, hold.since or start))
        reach &= Q(measured_at__lte=end.result.measured_at) if end else Q()
    else:
        reach = listed
    keys = Result.objects.filter(reach).order_by().values("pk")
    others = Result.objects.filter(listed).order_by().values("pk")
    reached = keys.union(others, keys_built_on(keys))
    return Result.objects.filter(pk__in=reached, status__in=Result.CURRENT)


def stopped_by(hold: Hold) -> list[int]:
    """The keys of the results that the hold stops now. A lifted hold can still stop some."""
    if (hold.condition or hold.failed_check_id) and hold.status == Hold.Status.LIFTED:
        return []
    return [
        examination.result.pk
        for chunk in in_chunks(within_reach(hold).select_related("sample"))
        for examination in examine_all(chunk)
        if hold in examination.holds
    ]


def results_of(hold: Hold) -> QuerySet[Result]:
    """The results that the hold lists, and any more that it stops."""
    caught = Q(pk__in=hold.results.values("pk")) | Q(pk__in=stopped_by(hold))
    if hold.control and hold.since and hold.until and hold.failed_at is None:
        # The first release kept only the window.
        window = _after((hold.since, hold.since_key)) & ~_after((hold.until, hold.until_key))
        caught |= _of_method(hold) & window
    return Result.objects.filter(caught)


def titres_stopped_by(hold: Hold) -> list[Titre]:
    """The titres, blanks and curves that an open hold of a check stops."""
    if hold.check_reach is None or hold.status != Hold.Status.OPEN:
        return []
    near = {*titres_resting_on(hold.check_reach), *map(latest_titre, hold.titres.all())}
    examiner = Examiner()
    examiner.expect_titres({titre.pk for titre in near})
    return [
        titre
        for titre in sorted(near, key=lambda titre: titre.pk)
        if any(stop.cause == hold for stop in stops_among(examiner.examine_titre(titre)))
    ]


def _reach_of_check(hold: Hold, condition: SourceCondition) -> Q:
    # Further portions are later than their result's own time.
    continued = AuditEntry.objects.filter(
        at__gte=hold.since, record_type=Result._meta.label_lower, action="portions added"
    )
    # A result is judged by its titre's correction, though it still names the old one.
    corrected = titres_resting_on(condition).filter(replaces__isnull=False)
    titres = [*corrected, *map(latest_titre, hold.titres.all())]
    lines = [item.pk for titre in titres for item in titre.lineage]
    linked = Result.titres.through.objects.filter(titre__in=lines).values("result")
    # Read apart, because SQLite's parser cannot take many nested queries.
    keys = {*continued.order_by().values_list("record_id", flat=True)}
    keys |= {
        *Result.objects.filter(Q(titre__in=lines) | Q(pk__in=linked)).values_list("pk", flat=True)
    }
    return Q(pk__in=results_resting_on(condition).values("pk")) | Q(pk__in=keys)


def _of_method(hold: Hold) -> Q:
    return Q(method=hold.method_id, variant=hold.variant, control=None)


def _after(place: Place) -> Q:
    return Q(measured_at__gte=place[0]) & (Q(measured_at__gt=place[0]) | Q(pk__gt=place[1]))


def control_that_ended(hold: Hold) -> Result | None:
    """The first good control after the hold's failure."""
    if hold.failure is None:
        return None
    end = Examiner().controls(hold.method_id or 0, hold.variant).stretch(hold.failure).end
    return end.result if end else None
