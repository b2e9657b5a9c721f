from django.urls import path

from .accounts.views import administration as views
from .jobs import pages as jobs

app_name = "core"
urlpatterns = [
    path("users/", views.users, name="users"),
    path("users/new/", views.user_form, name="user-new"),
    path("users/<int:pk>/", views.user, name="user"),
    path("users/<int:pk>/edit/", views.user_form, name="user-edit"),
    path("users/<int:pk>/password/", views.user_password, name="user-password"),
    path("laboratory/", views.laboratory, name="laboratory"),
    path("laboratory/edit/", views.laboratory_form, name="laboratory-edit"),
    path("laboratory/logo/", views.logo, name="logo"),
    path("files/<int:pk>/", views.attachment, name="attachment"),
    path("jobs/", jobs.jobs, name="jobs"),
    path("jobs/<int:pk>/", jobs.job, name="job"),
]
