"""The pages of a buyer's result."""

from functools import partial
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labuncert.bench.forms.quantities import offer_quantities
from labuncert.bench.models import Sample
from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import edit_title, form_page
from labuncert.core.pages.forms import RecordForm

from ..models import BuyerResult, Lot
from .comparing import comparisons
from .services import save_buyer_result


class BuyerResultForm(RecordForm[BuyerResult]):
    """A buyer's figure, and where it comes from."""

    class Meta(RecordForm.Meta):
        model = BuyerResult
        fields = ["method", "variant", "value", "laboratory", "report", "in_use"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        offer_quantities(self)
        if not self.instance.pk:
            del self.fields["in_use"]


@allow(*EVERYONE)
def buyer_result(request: Request, pk: int) -> HttpResponse:
    """A buyer's result beside ours, with its history."""
    record = get_object_or_404(BuyerResult, pk=pk)
    context = {"record": record, "comparisons": comparisons(record.subject, [record])}
    return render(request, "quality/buyer_result.html", context)


@allow(Role.MANAGER)
def buyer_result_form(
    request: Request, pk: int | None = None, sample: int | None = None, lot: int | None = None
) -> HttpResponse:
    """The page that edits buyer's result `pk`, or adds one to `sample` or `lot`."""
    record = None if pk is None else get_object_or_404(BuyerResult, pk=pk)
    instance = record or BuyerResult(
        sample=None if sample is None else get_object_or_404(Sample, pk=sample),
        lot=None if lot is None else get_object_or_404(Lot, pk=lot),
    )
    return form_page(
        request,
        partial(BuyerResultForm, instance=instance),
        lambda form: save_buyer_result(result=form.instance, by=request.user, reason=form.reason),
        title=edit_title(record, _("A buyer's result for %(name)s") % {"name": instance.subject}),
        lead=_("It is shown beside ours, and changes none of our figures or documents."),
        record=record,
        back=instance.subject.get_absolute_url(),
    )
