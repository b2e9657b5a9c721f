"""Reading titres, results, samples and materials."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from difflib import get_close_matches
from functools import partial
from typing import TypeVar

from django.db.models import F, OuterRef, Prefetch, Q, QuerySet, Subquery, TextField
from django.db.models.functions import Cast
from django.db.models.lookups import IsNull
from django.utils import timezone
from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory
from labuncert.core.pages.forms import looks_like
from labuncert.core.pages.labels import record_key
from labuncert.core.records import bulk, search
from labuncert.core.records.database import prefetch
from labuncert.core.records.lookalikes import fold
from labuncert.core.records.rehearsal import (
    by_answer,
    is_rehearsing,
    remembered,
    teach,
    whole_table,
)
from labuncert.methods.models import MethodVersion
from labuncert.methods.selectors import version_at
from labuncert.methods.stages import Input, SharedStage
from labuncert.registry.selectors import is_available

from .models import Material, Order, Result, Sample, Titre
from .models.samples import EARLY

M = TypeVar("M", Titre, Result)

_SHOWN = (
    "analyst",
    "method",
    "sample__material__specifications",
    "sample__point",
    "sample__customer_record",
)


def titres_in_force(moment: datetime, until: datetime | None = None) -> QuerySet[Titre]:
    """The passed titres that are valid at that time, or at any `until` then, the latest first."""
    return Titre.objects.filter(
        status=Titre.Status.PASSED, measured_at__lte=until or moment, valid_until__gte=moment
    ).select_related("titrant")


def titres_for(version: MethodVersion, moment: datetime, item: Input | None = None) -> list[Titre]:
    """The titres, blanks or curves that an input can use at that time, the latest first.

    With no `item`, it is the input that the version's results take their `titre` for.
    """
    item = item or version.definition.determination.main_titre
    if item is None:
        return []
    start = end = moment
    if is_rehearsing():
        # Many entries are being planned, and one query serves all those of a day.
        start = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        end = start + timedelta(days=1)
    near = _titres_between(item.method or version.method_id, item.stage, start, end)
    # Sorted here: asked to sort, a database may walk ten years of titres by their time.
    titres = [titre for titre in near if titre.measured_at <= moment <= titre.valid_until]
    titres.sort(key=lambda titre: (titre.measured_at, titre.pk), reverse=True)
    for titre in titres:
        if titre.version_id == version.pk:
            titre.version = version
    available = (titre for titre in titres if not titre.titrant or is_available(titre.titrant))
    return [titre for titre in available if _suits(titre, version, item, moment)]


@remembered
def _titres_between(method: str | int, stage: str, start: datetime, end: datetime) -> list[Titre]:
    """The titres in force at some time of a period, of the method with that code or key."""
    owner = Q(method__code=method) if isinstance(method, str) else Q(method=method)
    return list(titres_in_force(start, end).filter(owner, stage_key=stage).order_by())


def require_in_force(titre: Titre, version: MethodVersion, moment: datetime, item: Input) -> None:
    """Refuse a chosen titre, blank or curve that could not serve the input at that moment."""
    # A lender's version that was published within the result's minute may have come after it.
    if not _suits(titre, version, item, moment - timedelta(minutes=1)):
        raise Refused(_("%(titre)s was determined by another method."), titre=titre)
    if titre.status != Titre.Status.PASSED:
        raise Refused(
            _("%(titre)s cannot be used: %(status)s."),
            titre=titre,
            status=titre.get_status_display().lower(),
        )
    if moment < titre.measured_at:
        raise Refused(_("%(titre)s was determined after the sample was measured."), titre=titre)
    if moment > titre.valid_until:
        raise Refused(
            _("%(titre)s held only until %(time)s. Choose another, or determine a new one."),
            titre=titre,
            time=localize(titre.valid_until.astimezone(Laboratory.load().zone)),
        )


def _suits(titre: Titre, version: MethodVersion, item: Input, moment: datetime) -> bool:
    """A titre outlives a new version of its method, unless that changes what a titre is.

    A borrowed one is judged by the version that its own method had at that moment.
    """
    if (titre.kind, titre.stage_key) != (item.source, item.stage):
        return False
    if item.method in (None, version.definition.code):
        return titre.method_id == version.method_id and _means_the_same(titre, version)
    lender = titre.method
    if lender.code != item.method:
        return False
    if titre.version_id == lender.current_id or lender.current is None:
        return True
    if _means_the_same(titre, lender.current):
        return True
    then = version_at(lender.current, moment)
    return then.number < titre.version.number or _means_the_same(titre, then)


def _means_the_same(titre: Titre, version: MethodVersion) -> bool:
    if titre.version_id == version.pk:
        return True
    stage, own = version.definition.stages.get(titre.stage_key), titre.stage
    if not (isinstance(stage, SharedStage) and isinstance(own, SharedStage)):
        return False
    if titre.is_from_first_release:
        # That release compared no more, and the results that it gave must keep standing.
        return (stage.formula, stage.unit) == (own.formula, own.unit)
    return stage.meaning == own.meaning


def results_using(titre: Titre) -> QuerySet[Result]:
    """The results whose own calculations rest on a titre, blank or curve."""
    linked = Result.titres.through.objects.filter(titre=titre).values("result")
    return Result.objects.filter(pk__in=titre.results.order_by().values("pk").union(linked))


def result_to_build_on(sample: Sample, item: Input) -> Result | None:
    """The sample's result that an input takes."""
    own = sample.results.filter(method__code=item.method, variant=item.output)
    return _newest_finished(own)


def buildable(of_sample: Iterable[Result], item: Input) -> Result | None:
    """As `result_to_build_on`, among a sample's results that have been read with their versions."""
    wanted = item.method, item.output
    return _newest_finished(
        r for r in of_sample if (r.version.definition.code, r.variant) == wanted
    )


def _newest_finished(results: Iterable[Result]) -> Result | None:
    """The newest that has left the analyst's hands."""
    finished = (r for r in results if r.status in (Result.Status.SUBMITTED, Result.Status.APPROVED))
    return max(finished, key=lambda result: result.pk, default=None)


def followers_of(sources: Collection[Result]) -> dict[int, list[Result]]:
    """The current results that are built on each of these, at any depth, by its key."""
    links = Result.built_on.through.objects.filter(to_result__in=[item.pk for item in sources])
    pairs = list(links.order_by("from_result").values_list("to_result", "from_result"))
    built = results().in_bulk({follower for _source, follower in pairs})
    followers: dict[int, list[Result]] = {}
    for source, follower in pairs:
        if built[follower].is_current:
            followers.setdefault(source, []).append(built[follower])
    return followers


def outputs_with(result: Result) -> list[Result]:
    """The result, and then the other outputs that were entered with it, each as last corrected."""
    return [result, *outputs_among(result.sample.results.filter(method=result.method_id), result)]


def outputs_among(of_sample: Iterable[Result], result: Result) -> list[Result]:
    """Those of its sample's results that are other outputs of its test, each as last corrected."""
    if not result.version.definition.determination.outputs:
        return []
    newest = {
        other.variant: other
        for other in sorted(of_sample, key=lambda other: other.pk)
        if (other.method_id, other.entered_at) == (result.method_id, result.entered_at)
        and other.is_current
        and other.variant != result.variant
    }
    return list(newest.values())


def linked_to(result: Result) -> list[Result]:
    """The result, and then the other outputs that are calculated from the very same readings."""
    names = getattr(result.stage, "linked", ())
    if len(names) < 2:
        return [result]
    same = result.sample.results.filter(
        method=result.method_id, variant__in=names, status__in=Result.CURRENT
    )
    # Not a retest that happens to have the same readings.
    others = (
        same.filter(entered_at=result.entered_at).exclude(variant=result.variant).order_by("pk")
    )
    alike = {other.variant: other for other in others if other.portions == result.portions}
    return [result, *alike.values()]


def results(among: QuerySet[Result] | None = None) -> QuerySet[Result]:
    """Results with all that a list shows of them, read in a constant number of queries."""
    queryset = Result.objects.all() if among is None else among
    return queryset.select_related("sample").prefetch_related(*_SHOWN)


def for_calculations(measurements: QuerySet[M]) -> QuerySet[M]:
    """The same with their versions, for a pass over many that needs `calculation`.

    Their snapshots come as text, which halves the time that it takes to read them.
    """
    as_text = {"snapshot_text": Cast("snapshot", TextField())}
    return measurements.defer("snapshot").annotate(**as_text).prefetch_related("version")


def current_of(samples: Iterable[Sample | int]) -> QuerySet[Result]:
    """These samples' current results. Asked for by status, SQLite would walk every approved one."""
    ended = Result.Status.SUPERSEDED, Result.Status.WITHDRAWN
    return Result.objects.filter(sample__in=samples).exclude(status__in=ended)


def of_method(few: QuerySet[Result], version: MethodVersion) -> QuerySet[Result]:
    """Those of a few results that are by a version's method. The sum keeps SQLite off its index."""
    return few.alias(method_key=F("method") + 0).filter(method_key=version.method_id)


def listed(queryset: QuerySet[Result]) -> QuerySet[Result]:
    """The same results with only their keys and their samples', for a list whose rows are kept."""
    return queryset.select_related(None).prefetch_related(None).only("sample")


def results_by_key(keys: Collection[int]) -> list[Result]:
    """`results` for these keys, in their order."""
    by_key = Result.objects.select_related("sample").order_by().in_bulk(keys)
    prefetch(list(by_key.values()), *_SHOWN)
    return [by_key[key] for key in keys]


def sample_named(text: str) -> Sample | None:
    """The sample with that label's address, code (in any case) or laboratory number, if any."""
    text = " ".join(text.split())
    if key := record_key(text, "bench:sample"):
        if labelled := Sample.objects.filter(pk=key).first():
            return labelled
        raise Refused(_("This label is not of a sample on record."), "code")
    if exact := _samples_called(text):
        return min(exact, key=lambda sample: sample.code != text)
    alike = [sample for sample in samples_like(text) if sample.code.casefold() == text.casefold()]
    return alike[0] if len(alike) == 1 else None


def samples_like(code: str) -> list[Sample]:
    """The samples whose codes look like this one, itself included."""
    return _samples_folding_to(fold(code))


def expect_samples(codes: Iterable[str]) -> list[Sample]:
    """In a rehearsal, look these codes up together, and return the samples that they may name."""
    samples = []
    for texts in bulk.batches(dict.fromkeys(" ".join(code.split()) for code in codes)):
        for text, called in _read_called(texts).items():
            teach(_samples_called, text, answer=called)
            samples += called
        for folded, alike in _read_alike({fold(text) for text in texts}).items():
            teach(_samples_folding_to, folded, answer=alike)
            samples += alike
    return samples


def pretend_registered(sample: Sample) -> None:
    """In a rehearsal, let a planned sample be found by its code from now on."""
    _samples_called(sample.code).append(sample)
    samples_like(sample.code).append(sample)


@remembered
def _samples_called(text: str) -> list[Sample]:
    return _read_called([text])[text]


@remembered
def _samples_folding_to(folded: str) -> list[Sample]:
    return _read_alike({folded})[folded]


def _read_called(texts: list[str]) -> dict[str, list[Sample]]:
    """For each text, the samples that have it as their code or their number."""
    named = Q(code__in=texts) | Q(number__in=[text.upper() for text in texts])
    samples = list(Sample.objects.filter(named).order_by())
    by_code, by_number = {s.code: s for s in samples}, {s.number: s for s in samples}
    return {t: [*filter(None, (by_code.get(t), by_number.get(t.upper())))] for t in texts}


def _read_alike(folded: set[str]) -> dict[str, list[Sample]]:
    alike: dict[str, list[Sample]] = {code: [] for code in folded}
    for sample in Sample.objects.filter(pk__in=by_answer(partial(_keys_alike, folded))):
        alike[fold(sample.code)].append(sample)
    return alike


def _keys_alike(folded: set[str]) -> list[int]:
    # A word with a digit is likely to be the rarest.
    words = (
        max(code.split(), key=lambda word: (not word.isalpha(), len(word)), default="")
        for code in folded
    )
    near = Sample.objects.filter(pk__in=search.keys_with_words(Sample, words)).order_by()
    return sorted(key for key, code in near.values_list("pk", "code") if fold(code) in folded)


def require_no_lookalike(code: str, field: str) -> None:
    """Refuse a new code that looks like a known one. For use where nobody can be asked."""
    for sample in samples_like(code):
        advice = _("Spell it as on record, or register it first if it is another sample.")
        raise Refused(f"{looks_like(code, sample.code)} {advice}", field)


def materials() -> QuerySet[Material]:
    """The materials that have not been merged into another."""
    return Material.objects.filter(merged_into=None)


def new_material_warning(name: str) -> str:
    """The warning to show before a material is added, or "" if it is known or is the first."""
    known = [item.name for item in whole_table(Material) if not item.merged_into_id]
    if not known or Material.named(name):
        return ""
    nearest = get_close_matches(name, known, n=5, cutoff=0)
    return _("“%(name)s” is a new material, so no specification applies. Known: %(known)s.") % {
        "name": name,
        "known": ", ".join(nearest),
    }


def worklist() -> QuerySet[Order]:
    """The tests that wait, by methods in use, in order of due time. Future rounds come last."""
    waiting = Order.objects.filter(status=Order.Status.ORDERED, method__in_use=True)
    # Not joined: PostgreSQL may walk the whole table of samples to find these few.
    samples = Prefetch("sample", Sample.objects.select_related("material").order_by())
    return waiting.select_related("method").prefetch_related(samples).order_by("due_at", "id")


def from_point(wanted: bool) -> IsNull:
    """Filters the worklist, with no join, by whether an order's sample is from a point."""
    point = Sample.objects.filter(pk=OuterRef("sample")).order_by().values("point")
    return IsNull(Subquery(point), not wanted)


def due_orders() -> QuerySet[Order]:
    """The part of the worklist that can be done now."""
    return worklist().filter(due_at__lte=timezone.now() + EARLY)


def latest_titre(titre: Titre) -> Titre:
    """The titre's latest correction, or itself if it has none."""
    while titre.status == Titre.Status.SUPERSEDED:
        titre = titre.replacement
    return titre
