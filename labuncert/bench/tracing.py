"""The titres and results that rest on a record."""

from typing import Any, TypeVar

from django.db.models import F, Q, QuerySet

from labuncert.core.pages.lists import within_days
from labuncert.methods.models import MethodVersion
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant

from .models import Result, SourceCondition, Titre, WorksheetRow
from .selectors import latest_titre
from .sources import SourceRecords

# How a titre or a result leads to each kind of source that it uses itself.
_LINKS = {
    Calibration._meta.label_lower: "calibrations",
    Instrument._meta.label_lower: "calibrations__instrument",
    Crm._meta.label_lower: "crms",
    MethodVersion._meta.label_lower: "version",
}
_READ_FROM = (Calibration._meta.label_lower, Instrument._meta.label_lower)

M = TypeVar("M", Titre, Result)


def titres_resting_on(condition: SourceCondition) -> QuerySet[Titre]:
    """The titres, blanks and curves that used the source in the period, or rest on one that did.

    A titre that is itself the source gives its whole line of corrections.
    """
    label, _colon, key = condition.source.partition(":")
    if label == Titre._meta.label_lower:
        own = Q(pk__in=_line_of(key))
    elif label == Titrant._meta.label_lower:
        own = Q(titrant=int(key)) & _in_period("", condition)
    else:
        own = _use("", condition)
    return _any_of(Titre.objects.all(), [own, _use_through("", "titres__", condition)])


def results_resting_on(
    condition: SourceCondition, among: QuerySet[Result] | None = None, *, built_on: bool = True
) -> QuerySet[Result]:
    """The results that used the source, directly or through a titre or a certificate.

    The period bounds the source's own use. What rests on that use counts whenever it was, and so
    do the results that are `built_on` these.
    """
    ways = []
    for result in ("", "built_on__") if built_on else ("",):
        for titre in ("titre__", "titres__"):
            ways.append(_use_through(result, titre, condition))
            if _serves_later(condition):
                ways.append(_use_through(result + titre, "titres__", condition))
        if not _serves_later(condition):
            ways.append(_use(result, condition))
        if condition.last and condition.source.partition(":")[0] in _READ_FROM:
            ways.append(_use_when_begun(result, condition))
        if condition.works:
            ways.append(Q((f"{result}calibrations__basis__in", condition.works)))
    return _any_of(Result.objects.all() if among is None else among, ways)


def would_rest_on(
    condition: SourceCondition, planned: Titre | Result, records: SourceRecords
) -> bool:
    """What those two queries would say of a measurement that is not stored yet. For a preview."""
    records.read_for([planned])
    label, _colon, key = condition.source.partition(":")

    def serves(titre: Titre) -> bool:
        is_titre = label == Titre._meta.label_lower
        return titre.pk in _line_of(key) if is_titre else titre.titrant_id == int(key)

    def uses(step: Titre | Result) -> bool:
        certificates = [records.calibration(key) for key in step.source_keys(Calibration)]
        if step is planned and any(item.basis in condition.works for item in certificates):
            return True
        day = records.laboratory.day_of(step.measured_at)
        if not (condition.first or day) <= day <= (condition.last or day):
            return False
        if _serves_later(condition):
            own = [step] if step is planned and isinstance(step, Titre) else []
            return any(map(serves, [*own, *titres_under(step)]))
        used = {source.record for source in step.calculation.sources.values()}
        used |= {name for item in certificates for name in (item.basis, item.instrument.reference)}
        return condition.source in {*used, step.version.reference}

    def titres_under(step: Titre | Result) -> list[Titre]:
        direct = [records.titre(key) for key in step.source_keys(Titre)]
        return [*direct, *(below for titre in direct for below in titres_under(titre))]

    return any(map(uses, [planned, *titres_under(planned)]))


def keys_built_on(results: QuerySet[Any]) -> QuerySet[Any]:
    """The keys of the results that may be built on any of these, at any depth.

    It goes by sample, because one that names a superseded result stands or falls with the next.
    """
    samples = results.order_by().values("sample")
    links = Result.built_on.through.objects.filter(to_result__sample__in=samples)
    return links.values("from_result")


def _any_of(among: QuerySet[M], ways: list[Q]) -> QuerySet[M]:
    """Each way is a query of joins alone. SQLite's parser cannot take many nested ones."""
    first, *others = (among.filter(way).order_by().values("pk") for way in ways)
    return among.filter(pk__in=first.union(*others))


def _serves_later(condition: SourceCondition) -> bool:
    """Whether the source is used each time that a titre serves, as a titre or its titrant is."""
    return condition.source.partition(":")[0] in (
        Titrant._meta.label_lower,
        Titre._meta.label_lower,
    )


def _use_through(user: str, titre: str, condition: SourceCondition) -> Q:
    """That the measurement at the path `user` used the source through its link `titre`."""
    label, _colon, key = condition.source.partition(":")
    if not _serves_later(condition):
        return _use(user + titre, condition)
    link = ("in", _line_of(key)) if label == Titre._meta.label_lower else ("titrant", int(key))
    return Q((user + titre + link[0], link[1])) & _in_period(user, condition)


def _use(user: str, condition: SourceCondition) -> Q:
    """That the measurement at the path `user` used the source itself, in the period."""
    label, _colon, key = condition.source.partition(":")
    # Any other source is approved work, which is used through the certificate that it wrote.
    link = (_LINKS[label], key) if label in _LINKS else ("calibrations__basis", condition.source)
    return Q((user + link[0], link[1])) & _in_period(user, condition)


def _use_when_begun(result: str, condition: SourceCondition) -> Q:
    """That the result at that path used the instrument, and was begun in the period."""
    label, _colon, key = condition.source.partition(":")
    row = f"{result}sample__worksheet_rows__"
    own = Q((f"{row}method", F(f"{result}method")), (f"{row}status", WorksheetRow.Status.FINISHED))
    begun = within_days(f"{row}begun_at", condition.first, condition.last)
    return Q((result + _LINKS[label], key)) & own & begun


def _in_period(user: str, condition: SourceCondition) -> Q:
    return within_days(f"{user}measured_at", condition.first, condition.last)


def _line_of(key: str) -> list[int]:
    return [titre.pk for titre in latest_titre(Titre.objects.get(pk=key)).lineage]
