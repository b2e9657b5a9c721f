from django.http import HttpRequest, JsonResponse
from django.urls import include, path, re_path
from django.views.decorators.csrf import csrf_exempt
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from labuncert.core.accounts.access import public

from . import pages
from .v1.viewsets import (
    administration,
    authorisations,
    board,
    buyers,
    checks,
    corrective,
    customers,
    documents,
    jobs,
    measurements,
    points,
    proficiency,
    quality,
    registry,
    retests,
    samples,
    sampling,
    studies,
    tools,
    uncertainty,
    verifications,
    worksheet,
)

RESOURCES = {
    "users": administration.UserViewSet,
    "authorisations": authorisations.AuthorisationViewSet,
    "laboratory": administration.LaboratoryViewSet,
    "files": administration.AttachmentViewSet,
    "tokens": administration.TokenViewSet,
    "audit": administration.AuditEntryViewSet,
    "crms": registry.CrmViewSet,
    "titrants": registry.TitrantViewSet,
    "instruments": registry.InstrumentViewSet,
    "calibrations": registry.CalibrationViewSet,
    "check-schedules": checks.CheckScheduleViewSet,
    "checks": checks.CheckViewSet,
    "methods": registry.MethodViewSet,
    "method-versions": registry.MethodVersionViewSet,
    "materials": samples.MaterialViewSet,
    "specifications": samples.SpecificationViewSet,
    "customers": customers.CustomerViewSet,
    "difference-limits": customers.DifferenceLimitViewSet,
    "samples": samples.SampleViewSet,
    "points": points.PointViewSet,
    "orders": points.OrderViewSet,
    "titres": measurements.TitreViewSet,
    "results": measurements.ResultViewSet,
    "worksheet-rows": worksheet.WorksheetRowViewSet,
    "retests": retests.RetestViewSet,
    "documents": documents.DocumentViewSet,
    "mailings": documents.MailingViewSet,
    "lots": documents.LotViewSet,
    "buyer-results": buyers.BuyerResultViewSet,
    "holds": quality.HoldViewSet,
    "control-limits": quality.ControlLimitsViewSet,
    "charts": quality.ChartViewSet,
    "nonconformities": quality.NonconformityViewSet,
    "corrective-actions": corrective.CorrectiveActionViewSet,
    "proficiency-rounds": proficiency.ProficiencyRoundViewSet,
    "proficiency-scores": proficiency.ProficiencyScoreViewSet,
    "board": board.BoardViewSet,
    "month": quality.MonthViewSet,
    "proof": quality.ProofViewSet,
    "procedures": verifications.ProcedureViewSet,
    "qualifications": verifications.QualificationViewSet,
    "verifications": verifications.VerificationViewSet,
    "studies": studies.StudyViewSet,
    "characterisations": studies.CharacterisationViewSet,
    "sampling-studies": sampling.SamplingStudyViewSet,
    "uncertainty": uncertainty.UncertaintyViewSet,
    "calc": tools.CalculatorViewSet,
    "imports": tools.ImportViewSet,
    "jobs": jobs.JobViewSet,
}
router = SimpleRouter(use_regex_path=False)
for prefix, resource in RESOURCES.items():
    router.register(prefix, resource, prefix)


@public
@csrf_exempt
def unknown(request: HttpRequest) -> JsonResponse:
    """Answer an unknown address under the API with its own form of error."""
    return JsonResponse(
        {"error": "There is no such endpoint. Addresses end with a slash.", "fields": {}},
        status=404,
    )


app_name = "api"
urlpatterns = [
    path("api/v1/", include((router.urls, "v1"))),
    re_path("^api/v1/", unknown),
    # These two describe the software, and hold nothing of the laboratory's.
    path("api/schema/", public(SpectacularAPIView.as_view()), name="schema"),
    path(
        "api/docs/", public(SpectacularSwaggerSplitView.as_view(url_name="api:schema")), name="docs"
    ),
    path("tokens/", pages.tokens, name="tokens"),
    path("tokens/<int:pk>/revoke/", pages.revoke, name="token-revoke"),
]
