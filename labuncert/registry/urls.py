from django.urls import path

from . import views

app_name = "registry"
urlpatterns = [
    path("crms/", views.crms, name="crms"),
    path("crms/new/", views.crm_form, name="crm-new"),
    path("crms/<int:pk>/", views.crm, name="crm"),
    path("crms/<int:pk>/edit/", views.crm_form, name="crm-edit"),
    path("titrants/", views.titrants, name="titrants"),
    path("titrants/new/", views.titrant_form, name="titrant-new"),
    path("titrants/<int:pk>/", views.titrant, name="titrant"),
    path("titrants/<int:pk>/edit/", views.titrant_form, name="titrant-edit"),
    path("instruments/", views.instruments, name="instruments"),
    path("instruments/new/", views.instrument_form, name="instrument-new"),
    path("instruments/<int:pk>/", views.instrument, name="instrument"),
    path("instruments/<int:pk>/edit/", views.instrument_form, name="instrument-edit"),
    path("instruments/<int:instrument>/certify/", views.calibration_form, name="calibration-new"),
    path("calibrations/<int:pk>/", views.calibration, name="calibration"),
    path("calibrations/<int:pk>/edit/", views.calibration_form, name="calibration-edit"),
    path(
        "calibrations/<int:pk>/withdraw/", views.calibration_withdraw, name="calibration-withdraw"
    ),
]
