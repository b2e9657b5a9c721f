from django.urls import include, path

from labuncert.core.accounts.views import signing_in as accounts

from .dashboard import dashboard

handler500 = "labuncert.site.failures.server_error"

urlpatterns = [
    path("", dashboard, name="dashboard"),
    path("setup/", accounts.setup, name="setup"),
    path("accounts/login/", accounts.sign_in, name="login"),
    path("accounts/logout/", accounts.sign_out, name="logout"),
    path("accounts/password/", accounts.password, name="password"),
    path("accounts/language/", accounts.language, name="language"),
    *(
        path("", include(f"labuncert.{app}.urls"))
        for app in (
            "core",
            "documents",
            "registry",
            "methods",
            "bench",
            "quality",
            "verification",
            "studies",
            "exchange",
            "api",
        )
    ),
]
