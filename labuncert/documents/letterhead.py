"""The laboratory's addresses, which documents print. A page asks for those that are missing."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from django import forms
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request
from labuncert.core.models import Laboratory
from labuncert.core.records.saving import save_record

_FIELDS = ("address", "web_address")


def is_reachable(site: str) -> bool:
    """Whether another computer could reach this installation by that address."""
    host = urlsplit(site).hostname or "localhost"
    try:
        return not (ip_address(host).is_loopback or ip_address(host).is_unspecified)
    except ValueError:
        return host.rpartition(".")[2] != "localhost"


def ask_for_missing(form: forms.BaseForm, request: Request) -> None:
    """Add a field to the form for each address that the laboratory has not set."""
    laboratory, site = request.laboratory, request.build_absolute_uri("/")
    if not laboratory.address:
        form.fields["address"] = forms.CharField(
            label=_("The laboratory's address"),
            max_length=500,
            widget=forms.Textarea({"rows": 2}),
            help_text=_("Printed on every document, and named as the place of testing."),
        )
    if not laboratory.web_address and not laboratory.is_demo:
        without = (
            _("If empty, the address that the browser used.")
            if is_reachable(site)
            else _("Without one, the document has no QR code.")
        )
        form.fields["web_address"] = forms.CharField(
            label=_("The laboratory's web address"),
            max_length=200,
            required=False,
            validators=Laboratory._meta.get_field("web_address").validators,
            help_text=f"{_('Where customers check a document by its QR code.')} {without}",
        )


def save_missing(form: forms.BaseForm, request: Request) -> None:
    """Save the addresses that `ask_for_missing` asked for, and take them out of the form's data.

    Whoever may issue a document may fill in an empty address. Only the administrator changes one.
    """
    laboratory = Laboratory.load()
    typed = {name: form.cleaned_data.pop(name, "") for name in _FIELDS}
    if missing := {
        name: text for name, text in typed.items() if text and not getattr(laboratory, name)
    }:
        vars(laboratory).update(missing)
        save_record(laboratory, by=request.user, reason=_("Needed for a document."))
