from django.urls import path

from .models import Result, Titre
from .views import entry, holds, materials, monte_carlo, records, samples, worksheet

app_name = "bench"
urlpatterns = [
    path("worksheet/", worksheet.start, name="worksheet"),
    path("worksheet/<slug:method>/", worksheet.worksheet, name="worksheet-method"),
    path("titres/", records.titres, name="titres"),
    path("titres/new/<slug:method>/", entry.titre_new, name="titre-new"),
    path("titres/<int:pk>/", records.titre, name="titre"),
    path("titres/<int:pk>/correct/", entry.titre_correct, name="titre-correct"),
    path("titres/<int:pk>/withdraw/", records.titre_withdraw, name="titre-withdraw"),
    path("samples/", samples.samples, name="samples"),
    path("samples/new/", samples.register, name="sample-new"),
    path("samples/<int:pk>/", samples.sample, name="sample"),
    path("samples/<int:pk>/edit/", samples.sample_edit, name="sample-edit"),
    path("samples/<int:sample>/enter/<slug:method>/", entry.result_new, name="result-new"),
    path("results/", records.results, name="results"),
    path("results/<int:pk>/", records.result, name="result"),
    path("results/<int:pk>/continue/", entry.result_continue, name="result-continue"),
    path("results/<int:pk>/correct/", entry.result_correct, name="result-correct"),
    path("results/<int:pk>/submit/", records.result_submit, name="result-submit"),
    path("results/<int:pk>/withdraw/", records.result_withdraw, name="result-withdraw"),
    path("results/<int:pk>/monte-carlo/", monte_carlo.check, {"model": Result}, "result-check"),
    path("titres/<int:pk>/monte-carlo/", monte_carlo.check, {"model": Titre}, "titre-check"),
    path("holds/", holds.holds, name="holds"),
    path("holds/<int:pk>/", holds.hold, name="hold"),
    path("materials/", materials.materials, name="materials"),
    path("materials/new/", materials.material_form, name="material-new"),
    path("materials/<int:pk>/", materials.material, name="material"),
    path("materials/<int:pk>/edit/", materials.material_form, name="material-edit"),
    path("materials/<int:pk>/merge/", materials.material_merge, name="material-merge"),
    path("materials/<int:material>/limit/", materials.specification_form, name="specification-new"),
    path("specifications/<int:pk>/", materials.specification, name="specification"),
    path("specifications/<int:pk>/edit/", materials.specification_form, name="specification-edit"),
]
