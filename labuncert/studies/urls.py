from django.urls import path
from django.utils.translation import gettext_lazy as _

from labuncert.documents.workflow import review_urls

from .characterisation import analysis
from .characterisation import services as characterising
from .characterisation import views as equations
from .models import Characterisation, SamplingStudy, Study
from .sampling import report as sampling_report
from .sampling import services as sampling
from .sampling import views as duplicates
from .top_down import views as top_down
from .validation import adoption, report, views
from .validation import services as validating

app_name = "studies"
urlpatterns = [
    path("studies/", views.studies, name="studies"),
    path("studies/new/", views.study_form, name="study-new"),
    path("studies/<int:pk>/", views.study, name="study"),
    path("studies/<int:pk>/edit/", views.study_form, name="study-edit"),
    *(
        path(f"studies/<int:pk>/{way}/", views.add, {"way": way}, f"study-{way}")
        for way in ("paste", "summaries", "draw")
    ),
    *(
        path(f"studies/<int:pk>/pool/{part}/", views.pool, {"purpose": part}, f"study-pool-{part}")
        for part in ("precision", "trueness")
    ),
    path("studies/<int:pk>/groups/<int:number>/", views.group, name="study-group"),
    path("studies/<int:pk>/groups/<int:number>/exclude/", views.exclude, name="study-exclude"),
    path("studies/<int:pk>/adopt/", views.adopt, name="study-adopt"),
    *review_urls(
        "studies",
        Study,
        approve=validating.approve_study,
        withdraw=validating.withdraw_study,
        queries=lambda study: adoption.queries(study, study.findings),
        remarks=report.remarks,
    ),
    path("studies/sampling/", duplicates.studies, name="samplingstudies"),
    path("studies/sampling/new/", duplicates.edit, name="samplingstudy-new"),
    path("studies/sampling/<int:pk>/", duplicates.study, name="samplingstudy"),
    path("studies/sampling/<int:pk>/edit/", duplicates.edit, name="samplingstudy-edit"),
    path("studies/sampling/<int:pk>/submit/", duplicates.submit, name="samplingstudy-submit"),
    *review_urls(
        "studies/sampling",
        SamplingStudy,
        approve=sampling.approve_sampling_study,
        withdraw=sampling.withdraw_sampling_study,
        queries=lambda work: sampling_report.queries(work.targets, work.left_out),
        remarks=sampling.remarks,
        on_withdrawal=_(
            "Its report is withdrawn with it, and lots' certificates that use it come under review."
        ),
    ),
    path("uncertainty/<slug:method>/", top_down.uncertainty, name="uncertainty"),
    path("uncertainty/<slug:method>/issue/", top_down.issue, name="uncertainty-issue"),
    path("uncertainty/<slug:method>/adopt/", top_down.adopt, name="uncertainty-adopt"),
    path("characterisations/", equations.characterisations, name="characterisations"),
    path("characterisations/new/", equations.edit, name="characterisation-new"),
    path("characterisations/<int:pk>/", equations.characterisation, name="characterisation"),
    path("characterisations/<int:pk>/edit/", equations.edit, name="characterisation-edit"),
    path("characterisations/<int:pk>/submit/", equations.submit, name="characterisation-submit"),
    *review_urls(
        "characterisations",
        Characterisation,
        approve=characterising.approve_characterisation,
        withdraw=characterising.withdraw_characterisation,
        queries=lambda work: analysis.queries(work.equation),
        remarks=characterising.remarks,
    ),
]
