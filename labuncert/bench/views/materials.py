from functools import partial
from typing import Any

from django import forms
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import edit_title, form_page
from labuncert.core.pages.forms import ReasonForm, RecordForm
from labuncert.core.pages.lists import list_page

from .. import selectors
from ..filters import MaterialFilters
from ..forms.points import panel_field
from ..forms.quantities import offer_quantities
from ..models import Customer, Material, Specification
from ..services import materials as services


class MaterialForm(RecordForm[Material]):
    """A material's name, and its default panel of tests."""

    named_by = "name"
    panel = panel_field(gettext_lazy("Ordered for a new sample when no methods are named."))

    class Meta(RecordForm.Meta):
        model = Material
        fields = ["name", "panel"]


class MergeForm(ReasonForm):
    """Asks which material to merge into, and why."""

    into = forms.ModelChoiceField(selectors.materials(), label=gettext_lazy("Merge it into"))
    field_order = ["into"]


class SpecificationForm(RecordForm[Specification]):
    """A material's limits. It asks for a quantity only if the method measures several."""

    class Meta(RecordForm.Meta):
        model = Specification
        fields = ["method", "variant", "lower", "upper", "rule", "standard", "in_use"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        offer_quantities(self)
        self.fields["lower"].help_text = _("In the unit of the method, or of the chosen quantity.")


class CustomerSpecificationForm(SpecificationForm):
    """A customer's own limits, for a material that is chosen here."""

    of_material = forms.ModelChoiceField(selectors.materials(), label=gettext_lazy("Material"))
    field_order = ["of_material"]


@allow(*EVERYONE)
def materials(request: Request) -> HttpResponseBase:
    """The list of materials, with their specifications."""
    queryset = selectors.materials().prefetch_related("specifications__method")
    return list_page(request, MaterialFilters, queryset, "bench/materials.html")


@allow(*EVERYONE)
def material(request: Request, pk: int) -> HttpResponse:
    """A material's page."""
    return render(request, "bench/material.html", {"material": get_object_or_404(Material, pk=pk)})


@allow(Role.METROLOGIST, Role.MANAGER)
def material_form(request: Request, pk: int | None = None) -> HttpResponse:
    """The page that adds or edits a material."""
    record = None if pk is None else get_object_or_404(Material, pk=pk)
    return form_page(
        request,
        partial(MaterialForm, instance=record),
        lambda form: services.save_material(
            material=form.instance,
            panel=form.cleaned_data["panel"],
            by=request.user,
            reason=form.reason,
        ),
        title=edit_title(record, _("Add a material")),
        record=record,
    )


@allow(Role.METROLOGIST, Role.MANAGER)
def material_merge(request: Request, pk: int) -> HttpResponse:
    """The page that merges a material into another."""
    record = get_object_or_404(Material, pk=pk)
    return form_page(
        request,
        MergeForm,
        lambda form: services.merge_material(material=record, by=request.user, **form.cleaned_data),
        title=_("Merge %(name)s") % {"name": record},
        lead=_(
            "For two names of one material. Its samples move to the other, whose specification "
            "then applies. Approved results keep their decisions, and documents stay valid."
        ),
        record=record,
        button=_("Merge"),
    )


@allow(*EVERYONE)
def specification(request: Request, pk: int) -> HttpResponse:
    """A specification's page."""
    record = get_object_or_404(Specification, pk=pk)
    return render(request, "bench/specification.html", {"specification": record})


@allow(Role.METROLOGIST, Role.MANAGER)
def specification_form(
    request: Request, pk: int | None = None, material: int | None = None
) -> HttpResponse:
    """The page that edits specification `pk`, or adds one to `material`."""
    record = None if pk is None else get_object_or_404(Specification, pk=pk)
    instance = record or Specification(material=get_object_or_404(Material, pk=material))
    return form_page(
        request,
        partial(SpecificationForm, instance=instance),
        lambda form: services.save_specification(
            specification=form.instance, by=request.user, reason=form.reason
        ),
        title=edit_title(record, _("Add limits for %(name)s") % {"name": instance.material}),
        record=record,
        lead=_("A result keeps the limits that were in force when it was approved."),
    )


@allow(Role.METROLOGIST, Role.MANAGER)
def customer_specification(request: Request, pk: int) -> HttpResponse:
    """The page that adds a specification to a customer."""
    customer = get_object_or_404(Customer, pk=pk)
    instance = Specification(
        customer=customer, **({"rule": customer.rule} if customer.rule else {})
    )

    def save(form: CustomerSpecificationForm) -> Customer:
        form.instance.material = form.cleaned_data["of_material"]
        services.save_specification(specification=form.instance, by=request.user)
        return customer

    return form_page(
        request,
        partial(CustomerSpecificationForm, instance=instance),
        save,
        title=_("Add limits for %(name)s") % {"name": customer},
        lead=_("They take the place of the material's limits, for this customer alone."),
        back=customer.get_absolute_url(),
    )
