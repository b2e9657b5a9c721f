from django.urls import path

from .board import views as board
from .buyers import views as buyers
from .control import views as control
from .corrective import views as corrective
from .impact import views as impact
from .issuing import views as issuing
from .lots import views as lots
from .mailing import views as mailing
from .month import views as month
from .pack.views import pack
from .proficiency import views as proficiency
from .proof import views as proof
from .review import views as review
from .standing.views import documents_under_review

app_name = "quality"
urlpatterns = [
    path("board/", board.board, name="board"),
    path("board/<int:point>/", board.trend, name="trend"),
    path("board/workbook/", board.workbook, name="shift-workbook"),
    path("board/issue/", board.issue, name="shift-issue"),
    path("samples/<int:sample>/buyer/", buyers.buyer_result_form, name="buyerresult-sample"),
    path("lots/<int:lot>/buyer/", buyers.buyer_result_form, name="buyerresult-lot"),
    path("buyers/<int:pk>/", buyers.buyer_result, name="buyerresult"),
    path("buyers/<int:pk>/edit/", buyers.buyer_result_form, name="buyerresult-edit"),
    path("review/", review.queue, name="review"),
    path("documents/under-review/", documents_under_review, name="under-review"),
    path("documents/issue/", issuing.issue, name="issue"),
    path("documents/<int:pk>/amend/", issuing.amend, name="amend"),
    path("documents/<int:document>/email/", mailing.email, name="email"),
    path("documents/<int:pk>/pack/", pack, name="document-pack"),
    path("titres/<int:pk>/protocol/", issuing.titre_protocol, name="titre-protocol"),
    path("lots/", lots.lots, name="lots"),
    path("lots/new/", lots.lot_form, name="lot-new"),
    path("lots/<int:pk>/", lots.lot, name="lot"),
    path("lots/<int:pk>/edit/", lots.lot_form, name="lot-edit"),
    path("lots/<int:pk>/certify/", lots.certify, name="lot-certify"),
    path("documents/<int:document>/amend-lot/", lots.amend, name="lot-amend"),
    path("month/", month.month, name="month"),
    path("month/issue/", month.issue, name="month-issue"),
    path("charts/", control.overview, name="charts"),
    path("charts/control/", control.control, name="control"),
    path("charts/titrant/<int:titrant>/", control.titre_chart, name="titre-chart"),
    path("charts/method/<slug:method>/", control.range_chart, name="range-chart"),
    path("charts/method/<slug:method>/<int:crm>/", control.x_chart, name="x-chart"),
    path("charts/method/<slug:method>/<int:crm>/limits/", control.limits, name="limits"),
    path("holds/<int:pk>/lift/", control.lift, name="hold-lift"),
    path("holds/<int:hold>/action/", corrective.action_form, name="correctiveaction-hold"),
    path("holds/actions/", corrective.actions, name="correctiveactions"),
    path("holds/actions/new/", corrective.action_form, name="correctiveaction-new"),
    path("holds/actions/<int:pk>/", corrective.action_page, name="correctiveaction"),
    path("holds/actions/<int:pk>/edit/", corrective.action_form, name="correctiveaction-edit"),
    path("holds/actions/<int:pk>/done/", corrective.complete, name="correctiveaction-complete"),
    path("holds/actions/<int:pk>/check/", corrective.check, name="correctiveaction-check"),
    path("holds/actions/<int:pk>/cancel/", corrective.cancel, name="correctiveaction-cancel"),
    path("impact/", impact.impact, name="impact"),
    path("impact/confirm/", impact.confirm, name="impact-confirm"),
    path("impact/<int:pk>/", impact.nonconformity, name="nonconformity"),
    path("impact/<int:pk>/recalculate/", impact.recalculate, name="nonconformity-recalculate"),
    path("impact/<int:pk>/close/", impact.close, name="nonconformity-close"),
    path("proficiency/", proficiency.rounds, name="proficiencyrounds"),
    path("proficiency/new/", proficiency.round_form, name="proficiencyround-new"),
    path("proficiency/<int:pk>/", proficiency.round_page, name="proficiencyround"),
    path("proficiency/<int:pk>/edit/", proficiency.round_form, name="proficiencyround-edit"),
    path("proficiency/<int:pk>/report/", proficiency.report, name="proficiencyround-report"),
    path("proficiency/<int:pk>/cancel/", proficiency.cancel, name="proficiencyround-cancel"),
    path("proficiency/scores/", proficiency.scores, name="proficiencyscores"),
    path("proficiency/scores/<int:pk>/", proficiency.score_page, name="proficiencyscore"),
    path("proficiency/scores/<int:pk>/edit/", proficiency.figures, name="proficiencyscore-edit"),
    path("proof/", proof.proof, name="proof"),
    path("proof/software/", proof.self_check, name="self-check"),
    path("audit/", proof.trail, name="trail"),
    path("audit/<int:pk>/", proof.entry, name="auditentry"),
]
