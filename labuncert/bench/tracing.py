"""The titres and results that rest on a record."""

from typing import Any

from django.db.models import Q, QuerySet

from labuncert.core.pages.lists import between_days
from labuncert.methods.models import MethodVersion
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant

from .models import Result, SourceCondition, Titre
from .selectors import latest_titre

# How a titre or a result leads to each kind of source that it uses itself.
_LINKS = {
    Calibration._meta.label_lower: "calibrations",
    Instrument._meta.label_lower: "calibrations__instrument",
    Crm._meta.label_lower: "crms",
    MethodVersion._meta.label_lower: "version",
}


def titres_resting_on(condition: SourceCondition) -> QuerySet[Titre]:
    """The titres that used the source in the period.

    A titre that is itself the source gives its whole line of corrections.
    """
    label, _colon, key = condition.source.partition(":")
    if label == Titre._meta.label_lower:
        line = latest_titre(Titre.objects.get(pk=key)).lineage
        return Titre.objects.filter(pk__in=[titre.pk for titre in line])
    link = Q(titrant=key) if label == Titrant._meta.label_lower else _link(condition)
    return Titre.objects.filter(pk__in=_used(Titre.objects.filter(link), condition))


def results_resting_on(
    condition: SourceCondition, among: QuerySet[Result] | None = None
) -> QuerySet[Result]:
    """The results that used the source, directly or through a titre or a certificate.

    The period bounds the source's own use. What rests on that use counts whenever it was.
    """
    among = Result.objects.all() if among is None else among
    label, _colon, key = condition.source.partition(":")
    if label == Titrant._meta.label_lower:
        reached = Q(pk__in=_used(among.filter(titre__titrant=int(key)), condition))
    elif label == Titre._meta.label_lower:
        reached = Q(pk__in=_used(among.filter(titre__in=titres_resting_on(condition)), condition))
    else:
        reached = Q(pk__in=_used(among.filter(_link(condition)), condition))
        reached |= Q(titre__in=titres_resting_on(condition))
    if condition.works:
        reached |= Q(pk__in=among.filter(calibrations__basis__in=condition.works).values("pk"))
    return among.filter(reached)


def _link(condition: SourceCondition) -> Q:
    label, _colon, key = condition.source.partition(":")
    # Any other source is approved work, which is used through the certificate that it wrote.
    return Q(**{_LINKS[label]: key}) if label in _LINKS else Q(calibrations__basis=condition.source)


def _used(queryset: QuerySet[Any], period: SourceCondition) -> QuerySet[Any]:
    return between_days(queryset, "measured_at", period.first, period.last).values("pk")
