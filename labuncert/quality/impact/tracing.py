"""Everything that depends on a record in a period."""

from dataclasses import dataclass

from django.db.models import Q, QuerySet

from labuncert.bench.models import Result, SourceCondition, Titre
from labuncert.bench.tracing import results_resting_on, titres_resting_on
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
    """The records that rest on a source, and the `condition` by which a hold selects them."""

    condition: SourceCondition
    titres: QuerySet[Titre]
    results: QuerySet[Result]
    verifications: QuerySet[Verification]

    @property
    def lots(self) -> QuerySet[Lot]:
        """The lots that contain a sample of these results."""
        links = Lot.samples.through.objects.filter(sample__in=self.results.values("sample"))
        return Lot.objects.filter(pk__in=links.values("lot"))

    @property
    def documents(self) -> QuerySet[Document]:
        """The documents of any status that report these results, titres or verifications."""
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
    """Find what rests on a source in the erratum's period, directly or through verifications."""
    condition = SourceCondition(source=source.reference, first=period.first, last=period.last)
    laboratory, keys = Laboratory.load(), set()
    if isinstance(source, Calibration | Crm):
        link = Q(crms=source) if isinstance(source, Crm) else Q(calibrations=source)
        for work in Verification.objects.filter(link):
            if any(period.covers(laboratory.day_of(item.at)) for item in work.log.conditions):
                keys.add(work.pk)
    # A reference sample leads to a verification, and that to the analyser's results.
    while True:
        works = tuple(Verification(pk=key).reference for key in sorted(keys))
        condition = condition.model_copy(update={"works": works})
        results = results_resting_on(condition)
        more = set(Verification.objects.filter(results__in=results).values_list("pk", flat=True))
        if more <= keys:
            break
        keys |= more
    keys |= {source.pk} if isinstance(source, Verification) else set()
    verifications = Verification.objects.filter(pk__in=keys)
    return Reach(condition, titres_resting_on(condition), results, verifications)
