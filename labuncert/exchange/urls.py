from django.urls import path

from labuncert.bench.models import Result, Titre

from .views import certificates, imports, workbooks

app_name = "exchange"
urlpatterns = [
    path("import/", imports.upload, name="import"),
    path("import/<int:pk>/", imports.match, name="upload-match"),
    path("instruments/<int:instrument>/dcc/", certificates.upload, name="dcc"),
    path("instruments/<int:instrument>/dcc/<int:pk>/", certificates.confirm, name="upload-certify"),
    path("results/<int:pk>/workbook/", workbooks.workbook, {"model": Result}, "result-workbook"),
    path("titres/<int:pk>/workbook/", workbooks.workbook, {"model": Titre}, "titre-workbook"),
]
