from collections.abc import Callable
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.cache import patch_cache_control
from django.utils.deprecation import MiddlewareMixin

from . import interrupted
from .access import Request, require_role
from .models import Laboratory


class LaboratoryMiddleware:
    """Shows and reads every time in the laboratory's zone."""

    def __init__(self, get_response: Callable[[Request], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: Request) -> HttpResponse:
        request.laboratory = Laboratory.load()
        with timezone.override(request.laboratory.zone):
            response = self.get_response(request)
        patch_cache_control(response, private=True)
        return response


class AccessMiddleware(MiddlewareMixin):
    def process_view(
        self, request: Request, view: Callable[..., Any], *arguments: Any
    ) -> HttpResponse | None:
        if getattr(view, "public", False):
            return None
        if request.user.is_authenticated:
            require_role(request.user, *getattr(view, "roles", ()))
            return None
        interrupted.keep(request)
        if "HX-Request" in request.headers:
            return render(request, "accounts/expired.html")
        return redirect_to_login(request.get_full_path())
