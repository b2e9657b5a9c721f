"""Signing in, and the first run."""

from functools import partial

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth import views as auth_views
from django.contrib.auth.forms import PasswordChangeForm
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.i18n import set_language

from ...models import Laboratory, Role, User
from ...pages.form_pages import form_page
from ...pages.forms import add_errors
from .. import services
from ..access import ANY_ROLE, EVERYONE, Request, allow, public
from ..forms import SetupForm

sign_out = public(auth_views.LogoutView.as_view())
_sign_in = auth_views.LoginView.as_view(template_name="accounts/login.html")


@public
def sign_in(request: Request) -> HttpResponseBase:
    """The sign-in page, which leads to the setup until there is a laboratory."""
    if request.method == "POST":
        request.session.clear_expired()
    return _sign_in(request) if request.laboratory.revision else redirect("setup")


@public
def setup(request: Request) -> HttpResponse:
    """The first run's page, which sets up the laboratory and signs its administrator in."""
    if User.objects.exists():
        return redirect("login")
    initial = {"code": request.GET.get("code"), "roles": [r for r in EVERYONE if r != Role.AUDITOR]}
    form = SetupForm(data=request.POST or None, initial=initial)
    if form.is_valid():
        data = form.cleaned_data
        laboratory = Laboratory(
            name=data["laboratory"],
            **{name: data[name] for name in ("address", "time_zone", "allow_self_approval")},
        )
        try:
            user = services.set_up(laboratory=laboratory, administrator=form.instance)
        except ValidationError as error:
            add_errors(form, error)
        else:
            login(request, user, "django.contrib.auth.backends.ModelBackend")
            return redirect("dashboard")
    return render(request, "accounts/setup.html", {"form": form})


@allow(*ANY_ROLE)
def password(request: Request) -> HttpResponse:
    """The page on which users change their own password."""

    def save(form: PasswordChangeForm) -> str:
        new = form.cleaned_data["new_password1"]
        user = services.set_password(user=request.user, password=new, by=request.user)
        update_session_auth_hash(request, user)
        messages.success(request, _("Your password is changed."))
        return reverse("dashboard")

    return form_page(
        request, partial(PasswordChangeForm, request.user), save, title=_("Change your password")
    )


@public
def language(request: Request) -> HttpResponse:
    """Switch the language, and keep the choice for a signed-in user.

    Django's own view sets the cookie, which serves the sign-in page and error pages.
    """
    chosen = request.POST.get("language")
    if request.user.is_authenticated and chosen in dict(settings.LANGUAGES):
        User.objects.filter(pk=request.user.pk).update(language=chosen)
    return set_language(request)


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    """The page for a form that failed the CSRF check."""
    return render(request, "accounts/csrf.html", status=403)


def locked_out(request: HttpRequest, *args: object, **kwargs: object) -> HttpResponse:
    """The answer after too many wrong passwords: a page, or JSON for the API."""
    if request.path.startswith("/api/"):
        text = "Too many wrong passwords. Wait 15 minutes."
        return JsonResponse({"error": text, "fields": {}}, status=429)
    return render(request, "accounts/locked.html", status=429)
