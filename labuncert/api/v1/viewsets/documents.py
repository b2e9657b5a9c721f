"""Documents and lots."""

from typing import Any

from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench.models import Result, Titre
from labuncert.core.accounts.access import allow
from labuncert.core.errors import Refused
from labuncert.core.models import Role
from labuncert.core.records import attachments
from labuncert.documents import services
from labuncert.documents.filters import DocumentFilters
from labuncert.documents.models import Document
from labuncert.quality import kinds
from labuncert.quality.issuing import services as issuing
from labuncert.quality.issuing.addressing import languages_for
from labuncert.quality.lots import means as lot_means
from labuncert.quality.lots.filters import LotFilters
from labuncert.quality.lots.masses import masses
from labuncert.quality.lots.services import save_lot
from labuncert.quality.mailing.filters import MailingFilters
from labuncert.quality.mailing.services import deliver, record_mailings
from labuncert.quality.models import Lot, Mailing
from labuncert.quality.pack.archive import download_pack
from labuncert.quality.proof.integrity import ASSESSORS

from ...fields import with_decimal_strings
from ...idempotency import run_once
from ...schema import OBJECT_RESPONSE
from ...serializers import ReasonedSerializer
from ...viewsets import RecordViewSet
from ..serializers import documents as serializers


class DocumentViewSet(RecordViewSet):
    """Issued certificates, protocols and reports."""

    queryset = Document.objects.all()
    serializer_class = serializers.DocumentSerializer
    create_serializer_class = serializers.NewDocumentSerializer
    filterset_class = DocumentFilters

    @allow(Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Issue a certificate, a protocol or a lot's certificate.

        With no `language`, it is in the customer's, if that has one or two.
        """
        arguments, given = self.arguments, self.request_serializer.validated_data
        subject = arguments.get("lot") or arguments["results"]
        first, second = languages_for(subject, arguments["customer"])
        if arguments["kind"] == kinds.PROTOCOL.code:
            issuing.require_one_language(arguments.get("second_language", ""), "second_language")
        elif "language" not in given:
            arguments.setdefault("second_language", second)
        if first:
            given.setdefault("language", first)
        return self.write(self._issue, **arguments)

    @allow(Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.AmendmentSerializer)
    def amend(self, request: Request, pk: int) -> Response:
        """Replace the document, and answer with the new one. Approved work keeps its figures."""
        document = self.get_object()
        return self.write(self._issue, document.kind, replaces=document, **self.arguments)

    @allow(Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def withdraw(self, request: Request, pk: int) -> Response:
        """Withdraw the document."""
        document = self.get_object()
        return self.write(
            services.withdraw_document, document=document, by=self.user, **self.arguments
        )

    @allow(Role.MANAGER)
    @extend_schema(responses=serializers.SentMailingsSerializer)
    @action(
        detail=True, methods=["post"], request_serializer_class=serializers.NewMailingSerializer
    )
    def email(self, request: Request, pk: int) -> Response:
        """E-mail the PDF to the customer's contacts. Read each letter's `status` in the answer."""
        document = self.get_object()
        letters: list[Mailing] = []

        def record() -> list[int]:
            new, repeated = record_mailings(document=document, by=self.user, **self.arguments)
            letters.extend(new)
            return [mailing.pk for mailing in (*new, *repeated)]

        keys = run_once(request, record)
        # Only here, because `run_once` may hold the write lock.
        deliver(letters, request.build_absolute_uri("/"))
        mailings = Mailing.objects.filter(pk__in=keys).order_by("pk")
        return Response(serializers.SentMailingsSerializer({"mailings": mailings}).data)

    @extend_schema(responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    @action(detail=True)
    def pdf(self, request: Request, pk: int) -> FileResponse:
        """Download the PDF."""
        pdf = services.pdf_of(self.get_object(), request.build_absolute_uri("/"))
        return attachments.download(pdf)

    @allow(*ASSESSORS)
    @extend_schema(responses={(200, "application/zip"): OpenApiTypes.BINARY})
    @action(detail=True)
    def pack(self, request: Request, pk: int) -> FileResponse:
        """Download the assessor's pack: the PDF and every record behind it."""
        return download_pack(self.get_object(), by=self.user, site=request.build_absolute_uri("/"))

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
            return issuing.issue_certificate(results=results, by=self.user, **data)
        if kind == kinds.PROTOCOL.code and titre and not results:
            return issuing.issue_titre_protocol(titre=titre, by=self.user, **amending)
        if kind == kinds.PROTOCOL.code:
            return issuing.issue_protocol(
                results=results,
                remarks=data["remarks"],
                reasons=data["reasons"],
                by=self.user,
                **amending,
            )
        if kind == kinds.LOT_CERTIFICATE.code:
            if lot is None:
                raise Refused("A lot certificate needs a lot.", "lot")
            return issuing.issue_lot_certificate(lot=lot, by=self.user, **data)
        # This refuses a kind that has an `amend_url` of its own, and no branch above.
        return services.reissue(document=data["replaces"], by=self.user, reason=data["reason"])


class MailingViewSet(RecordViewSet):
    """The letters in which documents were e-mailed."""

    queryset = Mailing.objects.all()
    serializer_class = serializers.MailingSerializer
    filterset_class = MailingFilters


class LotViewSet(RecordViewSet):
    """Consignments, whose means are weighted by the masses of their parts."""

    queryset = Lot.objects.all()
    serializer_class = serializers.LotSerializer
    create_serializer_class = serializers.NewLotSerializer
    update_serializer_class = serializers.LotChangeSerializer
    filterset_class = LotFilters

    @allow(Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Add a lot."""
        lot = self.request_serializer.apply_to(Lot())
        return self.write(save_lot, lot=lot, by=self.user, **self.arguments)

    @allow(Role.MANAGER)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a lot."""
        lot = self.get_object()
        samples = lot.samples.in_bulk()
        parts = [(samples[key], mass) for key, mass in lot.parts]
        arguments: dict[str, Any] = {"parts": parts} | self.arguments
        self.request_serializer.apply_to(lot)
        return self.write(save_lot, lot=lot, by=self.user, **arguments)

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=True)
    def means(self, request: Request, pk: int) -> Response:
        """Show the lot's mean for each quantity, and its wet and dry mass."""
        lot = self.get_object()
        found = lot_means.means(lot)
        means = [
            {
                "quantity": mean.name,
                "statement": mean.statement,
                "value": mean.value,
                "uncertainty": mean.uncertainty and mean.uncertainty.dump(),
                "conformity": mean.judgement and mean.judgement.dump(),
                "obstacle": mean.obstacle,
                "weighted_by": "dry" if mean.stage.in_lot == "dry" else "wet",
                "note": mean.note,
                "sampling_studies": [study.pk for study in mean.sampling_studies],
                "sampling_obstacle": mean.sampling_obstacle,
                "results": [result.pk for result in mean.results],
            }
            for mean in found
        ]
        totals = {
            mass.basis: {
                "statement": mass.statement,
                "value": mass.value,
                "uncertainty": mass.uncertainty and mass.uncertainty.dump(),
                "obstacle": mass.obstacle,
            }
            for mass in masses(lot, found)
        }
        return Response(with_decimal_strings({"means": means, "masses": totals}))
