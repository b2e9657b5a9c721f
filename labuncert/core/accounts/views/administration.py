"""Users, the laboratory and stored files."""

from functools import partial

from django.contrib import messages
from django.contrib.auth.forms import SetPasswordForm
from django.http import FileResponse, Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from ...models import Attachment, Laboratory, Role, User
from ...pages.form_pages import edit_title, form_page
from ...pages.lists import list_page
from ...records import attachments
from .. import services
from ..access import EVERYONE, Request, allow
from ..filters import UserFilters
from ..forms import LaboratoryForm, NewUserForm, UserForm


@allow(Role.ADMINISTRATOR, Role.AUDITOR)
def users(request: Request) -> HttpResponseBase:
    """The list of users."""
    return list_page(request, UserFilters, User.objects.all(), "core/users.html")


@allow(Role.ADMINISTRATOR, Role.AUDITOR)
def user(request: Request, pk: int) -> HttpResponse:
    """A user's page."""
    return render(request, "core/user.html", {"person": get_object_or_404(User, pk=pk)})


@allow(Role.ADMINISTRATOR)
def user_form(request: Request, pk: int | None = None) -> HttpResponse:
    """The page that adds or edits a user."""
    person = None if pk is None else get_object_or_404(User, pk=pk)
    return form_page(
        request,
        partial(UserForm if person else NewUserForm, instance=person),
        lambda form: services.save_user(user=form.instance, by=request.user, reason=form.reason),
        title=edit_title(person, _("Add a user")),
        record=person,
    )


@allow(Role.ADMINISTRATOR)
def user_password(request: Request, pk: int) -> HttpResponse:
    """The page on which an administrator sets a user's password."""
    person = get_object_or_404(User, pk=pk)

    def save(form: "SetPasswordForm[User]") -> User:
        messages.success(request, _("The password is set, and any lock-out is lifted."))
        new = form.cleaned_data["new_password1"]
        return services.set_password(user=person, password=new, by=request.user)

    title = _("Set a password for %(name)s") % {"name": person}
    return form_page(request, partial(SetPasswordForm, person), save, title=title, record=person)


@allow(*EVERYONE)
def laboratory(request: Request) -> HttpResponse:
    """The laboratory's page."""
    return render(request, "core/laboratory.html")


@allow(Role.ADMINISTRATOR)
def laboratory_form(request: Request) -> HttpResponse:
    """The page that edits the laboratory."""
    record = Laboratory.load()
    return form_page(
        request,
        partial(LaboratoryForm, instance=record),
        lambda form: services.save_laboratory(
            laboratory=form.instance,
            logo=form.cleaned_data["upload"],
            remove_logo=form.cleaned_data.get("remove_logo", False),
            by=request.user,
            reason=form.reason,
        ),
        title=_("Edit the laboratory"),
        record=record,
    )


@allow(*EVERYONE)
def logo(request: Request) -> HttpResponse:
    """The laboratory's logo, as a PNG."""
    if request.laboratory.logo is None:
        raise Http404
    return HttpResponse(bytes(request.laboratory.logo.data), content_type="image/png")


@allow(*EVERYONE)
def attachment(request: Request, pk: int) -> FileResponse:
    """A stored file, as a download."""
    return attachments.download(get_object_or_404(Attachment, pk=pk))
