from functools import cached_property
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labuncert.bench.models import Result, Sample, Titre
from labuncert.core import attachments
from labuncert.core.errors import MAX_REASON, Refused
from labuncert.core.models import Role
from labuncert.documents import services
from labuncert.documents.models import Document
from labuncert.documents.views import DocumentFilters
from labuncert.quality import kinds
from labuncert.quality.lot_means import means
from labuncert.quality.models import Lot
from labuncert.quality.services import issuing
from labuncert.quality.services.lots import MAX_SAMPLES, save_lot
from labuncert.quality.standing.documents import DocumentExamination, examine_document
from labuncert.quality.standing.watch import examine_listed
from labuncert.quality.views.lots import LotFilters

from ..fields import Body, Issuing, Reasoned, Strict, answer, details, key_of, text
from ..resources import Records, act, changed, look

MANAGER = Role.MANAGER
_LOT = "code material description mass_unit"


class Contents(Body):
    """Give `results`, a `titre` for its own protocol, or a `lot`."""

    results = serializers.ListField(
        child=key_of(Result), default=list, max_length=issuing.MAX_RESULTS
    )
    titre = key_of(Titre, required=False)
    lot = key_of(Lot, required=False)
    customer = text(300)
    customer_contact = text(300)
    remarks = text(2000)
    reasons = serializers.DictField(
        child=serializers.CharField(max_length=MAX_REASON),
        default=dict,
        help_text="For each result with an open query, by its id: why it may be reported.",
    )


class NewDocument(Contents, Issuing):
    kind = serializers.ChoiceField(
        [kind.code for kind in (kinds.CERTIFICATE, kinds.PROTOCOL, kinds.LOT_CERTIFICATE)],
        default=kinds.CERTIFICATE.code,
    )


class Amendment(Contents, Reasoned):
    pass


@extend_schema_field({"type": "array", "items": {"type": "string"}})
class Concerns(serializers.ReadOnlyField):
    """Why a valid document is under review. Empty while it stands."""

    @cached_property
    def examinations(self) -> dict[int, DocumentExamination]:
        shown: Any = self.root.instance
        every = examine_listed(shown) if isinstance(shown, list) else [examine_document(shown)]
        return {examination.document.pk: examination for examination in every}

    def to_representation(self, document: Document) -> list[str]:
        return [finding.text for finding in self.examinations[document.pk].concerns]


class Documents(Records):
    queryset = Document.objects.all()
    serializer_class = answer(
        Document,
        "kind number subject language issued_by issued_at replaces status status_reason content",
        concerns=Concerns(source="*"),
    )
    filters = DocumentFilters

    @act(MANAGER, body=NewDocument)
    def create(self, kind: str, **data: Any) -> Document:
        return self._issue(kind, **data)

    @act(MANAGER, body=Amendment)
    def amend(self, document: Document, **data: Any) -> Document:
        """The answer is the new document. Those of approved work keep their figures."""
        return self._issue(document.kind, replaces=document, **data)

    @act(MANAGER, body=Reasoned)
    def withdraw(self, document: Document, reason: str) -> Document:
        return services.withdraw_document(document=document, by=self.by, reason=reason)

    @look(media="application/pdf")
    def pdf(self, document: Document) -> Any:
        return attachments.download(services.pdf_of(document, self.request.build_absolute_uri("/")))

    def _issue(
        self,
        kind: str,
        results: list[Result],
        titre: Titre | None = None,
        lot: Lot | None = None,
        **data: Any,
    ) -> Document:
        amending = {name: data[name] for name in ("replaces", "reason") if name in data}
        if kind == kinds.CERTIFICATE.code:
            return issuing.issue_certificate(results=results, by=self.by, **data)
        if kind == kinds.PROTOCOL.code and titre and not results:
            return issuing.issue_titre_protocol(titre=titre, by=self.by, **amending)
        if kind == kinds.PROTOCOL.code:
            return issuing.issue_protocol(
                results=results,
                remarks=data["remarks"],
                reasons=data["reasons"],
                by=self.by,
                **amending,
            )
        if kind != kinds.LOT_CERTIFICATE.code:
            return services.reissue(document=data["replaces"], by=self.by, reason=data["reason"])
        if lot is None:
            raise Refused("A lot certificate needs a lot.", "lot")
        return issuing.issue_lot_certificate(lot=lot, by=self.by, **data)


class Part(Strict):
    sample = key_of(Sample)
    mass = serializers.CharField(max_length=100, help_text="A decimal string.")


def _parts() -> Any:
    return serializers.ListField(child=Part(), max_length=MAX_SAMPLES)


class Lots(Records):
    queryset = Lot.objects.all()
    serializer_class = answer(Lot, f"{_LOT} parts")
    filters = LotFilters

    @act(MANAGER, body=details("NewLot", Lot, _LOT, parts=_parts()))
    def create(self, **data: Any) -> Lot:
        return self._save(Lot(), **data)

    @act(MANAGER, body=details("LotChange", Lot, _LOT, Reasoned, parts=_parts()))
    def partial_update(self, lot: Lot, **data: Any) -> Lot:
        samples = lot.samples.in_bulk()
        data.setdefault(
            "parts", [{"sample": samples[key], "mass": mass} for key, mass in lot.parts]
        )
        return self._save(lot, **data)

    @look()
    def means(self, lot: Lot) -> dict[str, Any]:
        return {
            "means": [
                {
                    "quantity": mean.name,
                    "statement": mean.statement,
                    "value": mean.value,
                    "uncertainty": mean.uncertainty and mean.uncertainty.dump(),
                    "conformity": mean.judgement and mean.judgement.dump(),
                    "obstacle": mean.obstacle,
                    "results": [result.pk for result in mean.results],
                }
                for mean in means(lot)
            ]
        }

    def _save(self, lot: Lot, parts: list[Any], **data: Any) -> Lot:
        pairs = [(part["sample"], part["mass"]) for part in parts]
        return save_lot(lot=changed(lot, data), parts=pairs, by=self.by, **data)
