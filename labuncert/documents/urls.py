from django.urls import path

from . import views

app_name = "documents"
urlpatterns = [
    path("documents/", views.documents, name="documents"),
    path("documents/<int:pk>/", views.document, name="document"),
    path("documents/<int:pk>/pdf/", views.download, name="download"),
    path("documents/<int:pk>/withdraw/", views.withdraw, name="withdraw"),
    path("documents/<int:pk>/reissue/", views.reissue, name="reissue"),
    path("check/<slug:token>/", views.check, name="check"),
]
