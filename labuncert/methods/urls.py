from django.urls import path

from . import views

app_name = "methods"
urlpatterns = [
    path("methods/", views.methods, name="methods"),
    path("methods/<int:pk>/", views.method, name="method"),
    path("methods/versions/<int:pk>/", views.version, name="methodversion"),
]
