from collections.abc import Callable
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone, translation
from django.utils.cache import patch_cache_control
from django.utils.deprecation import MiddlewareMixin

from ..models import Laboratory
from ..pages import unsaved_forms
from .access import Request, require_role


class LaboratoryMiddleware:
    """Puts every time in the laboratory's zone, and every text in the user's language."""

    def __init__(self, get_response: Callable[[Request], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: Request) -> HttpResponse:
        request.laboratory = Laboratory.load()
        chosen = getattr(request.user, "language", "")
        language = chosen or translation.get_language_from_request(request)
        with timezone.override(request.laboratory.zone), translation.override(language):
            response = self.get_response(request)
        patch_cache_control(response, private=True)
        return response


class AccessMiddleware(MiddlewareMixin):
    """Enforces each view's `allow` or `public`, and sends strangers to sign in."""

    def process_view(
        self, request: Request, view: Callable[..., Any], *arguments: Any
    ) -> HttpResponse | None:
        if getattr(view, "public", False):
            return None
        if request.user.is_authenticated:
            require_role(request.user, *getattr(view, "roles", ()))
            return None
        unsaved_forms.keep(request)
        if "HX-Request" in request.headers:
            return render(request, "accounts/expired.html")
        return redirect_to_login(request.get_full_path())
