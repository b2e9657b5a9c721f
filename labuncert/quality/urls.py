from django.urls import path

from .views import issuing, lots, review

app_name = "quality"
urlpatterns = [
    path("review/", review.queue, name="review"),
    path("documents/issue/", issuing.issue, name="issue"),
    path("documents/<int:pk>/amend/", issuing.amend, name="amend"),
    path("titres/<int:pk>/protocol/", issuing.titre_protocol, name="titre-protocol"),
    path("lots/", lots.lots, name="lots"),
    path("lots/new/", lots.lot_form, name="lot-new"),
    path("lots/<int:pk>/", lots.lot, name="lot"),
    path("lots/<int:pk>/edit/", lots.lot_form, name="lot-edit"),
    path("lots/<int:pk>/certify/", lots.certify, name="lot-certify"),
    path("documents/<int:document>/amend-lot/", lots.amend, name="lot-amend"),
]
