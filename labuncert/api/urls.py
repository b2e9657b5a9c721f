from django.http import HttpRequest, JsonResponse
from django.urls import include, path, re_path
from django.views.decorators.csrf import csrf_exempt
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from labuncert.core.access import public

from . import pages
from .v1 import administration, bench, documents, quality, registry, tools, work

RESOURCES = {
    "users": administration.Users,
    "laboratory": administration.Laboratories,
    "files": administration.Files,
    "tokens": administration.Tokens,
    "audit": administration.Audit,
    "crms": registry.Crms,
    "titrants": registry.Titrants,
    "instruments": registry.Instruments,
    "calibrations": registry.Calibrations,
    "methods": registry.Methods,
    "method-versions": registry.MethodVersions,
    "materials": bench.Materials,
    "specifications": bench.Specifications,
    "samples": bench.Samples,
    "titres": bench.Titres,
    "results": bench.Results,
    "documents": documents.Documents,
    "lots": documents.Lots,
    "holds": quality.Holds,
    "control-limits": quality.Limits,
    "charts": quality.Charts,
    "nonconformities": quality.Nonconformities,
    "month": quality.Months,
    "proof": quality.Proof,
    "procedures": work.Procedures,
    "qualifications": work.Qualifications,
    "verifications": work.Verifications,
    "studies": work.Studies,
    "characterisations": work.Characterisations,
    "calc": tools.Calc,
    "imports": tools.Imports,
}
router = SimpleRouter(use_regex_path=False)
for prefix, resource in RESOURCES.items():
    router.register(prefix, resource, prefix)


@public
@csrf_exempt
def unknown(request: HttpRequest) -> JsonResponse:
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
