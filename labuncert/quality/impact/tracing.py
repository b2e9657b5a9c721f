"""Everything that depends on a record in a period."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet

from labuncert.bench.models import Result, Titre
from labuncert.core.lists import between_days
from labuncert.core.models import Laboratory, Record
from labuncert.documents.models import Document
from labuncert.documents.selectors import documents_about
from labuncert.methods.models import MethodVersion
from labuncert.registry.errata import Erratum
from labuncert.registry.models import Calibration, Crm, Titrant
from labuncert.verification.models import Verification

from ..models import Lot

SOURCES = (Calibration, Crm, Titrant, Titre, Verification, MethodVersion)


@dataclass(frozen=True)
class Reach:
    titres: QuerySet[Titre]
    results: QuerySet[Result]
    verifications: QuerySet[Verification]

    @property
    def lots(self) -> QuerySet[Lot]:
        links = Lot.samples.through.objects.filter(sample__in=self.results.values("sample"))
        return Lot.objects.filter(pk__in=links.values("lot"))

    @property
    def documents(self) -> QuerySet[Document]:
        return (
            documents_about(Result, self.results.values("pk"))
            | documents_about(Titre, self.titres.values("pk"))
            | documents_about(Verification, self.verifications.values("pk"))
        )


def certificates_of(source: Record) -> QuerySet[Calibration]:
    """The certificate itself, or the one that a verification wrote."""
    if isinstance(source, Calibration):
        return Calibration.objects.filter(pk=source.pk)
    return Calibration.objects.filter(basis=source.reference)


def trace(source: Record, period: Erratum) -> Reach:
    """The period bounds the source's own use. What rests on that use counts whenever it was."""

    def used(queryset: QuerySet[Any]) -> QuerySet[Any]:
        return between_days(queryset, "measured_at", period.first, period.last)

    if isinstance(source, Titrant | Titre):
        own = Titre.objects.filter(
            **{"titrant" if isinstance(source, Titrant) else "pk": source.pk}
        )
        direct = used(Result.objects.filter(titre__in=own))
        listed: QuerySet[Any] = used(own) if isinstance(source, Titrant) else own
        titres = Titre.objects.filter(pk__in=listed.values("pk"))
        link, reached = Q(pk__in=[]), Q(pk__in=direct.values("pk"))
    else:
        if isinstance(source, MethodVersion):
            link = Q(version=source)
        else:
            link = (
                Q(crms=source)
                if isinstance(source, Crm)
                else Q(calibrations__in=list(certificates_of(source)))
            )
        titres = Titre.objects.filter(pk__in=used(Titre.objects.filter(link)).values("pk"))
        reached = Q(pk__in=used(Result.objects.filter(link)).values("pk")) | Q(titre__in=titres)

    laboratory, keys = Laboratory.load(), set()
    if isinstance(source, Calibration | Crm):
        for work in Verification.objects.filter(link):
            if any(period.covers(laboratory.day_of(item.at)) for item in work.log.conditions):
                keys.add(work.pk)
    # A reference sample leads to a verification, and that to the analyser's results.
    while True:
        bases = [Verification(pk=key).reference for key in keys]
        analysed = Result.objects.filter(calibrations__basis__in=bases).values("pk")
        results = Result.objects.filter(reached | Q(pk__in=analysed) if keys else reached)
        more = set(Verification.objects.filter(results__in=results).values_list("pk", flat=True))
        if more <= keys:
            break
        keys |= more
    keys |= {source.pk} if isinstance(source, Verification) else set()
    return Reach(titres, results, Verification.objects.filter(pk__in=keys))
