"""The page on which people make and revoke their tokens."""

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.cache import never_cache

from labuncert.core.accounts.access import ANY_ROLE, Request, allow
from labuncert.core.pages.form_pages import form_page

from . import tokens as services


class TokenForm(forms.Form):
    name = forms.CharField(label=gettext_lazy("What it is for"), max_length=100)


@allow(*ANY_ROLE)
@never_cache
def tokens(request: Request) -> HttpResponse:
    form, secret = TokenForm(request.POST or None), ""
    if form.is_valid():
        # Not through form_page, which would store its outcome, and so the secret.
        secret = services.issue_token(user=request.user, by=request.user, **form.cleaned_data)[1]
        form = TokenForm()
    context = {"form": form, "secret": secret, "rows": services.visible_to(request.user)}
    return render(request, "api/tokens.html", context)


@allow(*ANY_ROLE)
def revoke(request: Request, pk: int) -> HttpResponse:
    token = get_object_or_404(services.visible_to(request.user), pk=pk)
    return form_page(
        request,
        forms.Form,
        lambda form: services.revoke_token(token=token, by=request.user),
        title=_("Revoke %(name)s") % {"name": token},
        record=token,
        button=_("Revoke"),
    )
