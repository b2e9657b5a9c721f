from django.urls import path

from labuncert.core.models import Laboratory
from labuncert.documents.workflow import review_urls

from .failures import passed_over
from .models import Verification
from .services.outcome import approve_verification, withdraw_verification
from .views import records, steps

app_name = "verification"
urlpatterns = [
    path("verifications/", records.verifications, name="verifications"),
    path("verifications/new/", steps.start, name="verification-new"),
    path("verifications/<int:pk>/", records.verification, name="verification"),
    path("verifications/<int:pk>/step/", steps.step, name="verification-step"),
    *review_urls(
        "verifications",
        Verification,
        approve=approve_verification,
        withdraw=withdraw_verification,
        returnable=False,
        remarks=lambda work: passed_over(work, Laboratory.load()),
    ),
    path("verifications/procedures/new/", records.procedure_form, name="procedure-new"),
    path("verifications/procedures/<int:pk>/", records.procedure, name="procedure"),
    path("verifications/procedures/<int:pk>/edit/", records.procedure_form, name="procedure-edit"),
    path("verifications/verifiers/new/", records.qualification_form, name="qualification-new"),
    path("verifications/verifiers/<int:pk>/", records.qualification, name="qualification"),
    path(
        "verifications/verifiers/<int:pk>/edit/",
        records.qualification_form,
        name="qualification-edit",
    ),
]
