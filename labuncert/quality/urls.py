from django.urls import path

from .views import issuing, review

app_name = "quality"
urlpatterns = [
    path("review/", review.queue, name="review"),
    path("documents/issue/", issuing.issue, name="issue"),
    path("documents/<int:pk>/amend/", issuing.amend, name="amend"),
    path("titres/<int:pk>/protocol/", issuing.titre_protocol, name="titre-protocol"),
]
