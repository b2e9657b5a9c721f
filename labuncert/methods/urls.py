from django.urls import path

from .views import editing, reading

app_name = "methods"
urlpatterns = [
    path("methods/", reading.methods, name="methods"),
    path("methods/new/", editing.new, name="method-new"),
    path("methods/import/", editing.upload, name="method-import"),
    path("methods/<int:pk>/", reading.method, name="method"),
    path("methods/<int:pk>/edit/", editing.edit, name="method-edit"),
    path("methods/<int:pk>/use/", editing.use, name="method-use"),
    path("methods/versions/<int:pk>/", reading.version, name="methodversion"),
    path("methods/versions/<int:pk>/file/", reading.export, name="methodversion-file"),
    path("methods/versions/<int:pk>/copy/", editing.new, name="methodversion-copy"),
    path("methods/versions/<int:pk>/publish/", editing.publish, name="methodversion-publish"),
    path("methods/versions/<int:pk>/discard/", editing.discard, name="methodversion-discard"),
    path(
        "methods/versions/<int:pk>/against/<int:other>/",
        reading.compare,
        name="methodversion-compare",
    ),
]
