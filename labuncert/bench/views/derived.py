"""The pages of a method that has no readings, and is calculated from a sample's other results."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request
from labuncert.core.pages.form_pages import form_page, reason_page
from labuncert.methods.models import MethodVersion

from ..entry import Entry
from ..models import Result, Sample
from ..outlook import outlook
from ..services import results


def calculate(request: Request, sample: Sample, version: MethodVersion) -> HttpResponse:
    """Show the sources and the figure, or what is missing, and save on one button."""
    expected = outlook(sample, version)
    if not expected.assessments and request.method == "GET":
        messages.info(request, _("This sample already has a result by that method."))
        return redirect(sample)
    return form_page(
        request,
        forms.Form,
        lambda form: results.enter_result(
            sample=sample, method=version.method, entry=Entry([]), by=request.user
        ),
        title=sample.code,
        template="bench/derived.html",
        sample=sample,
        outlook=expected,
    )


def recalculate(request: Request, result: Result) -> HttpResponse:
    """Calculate a derived result again from today's sources, with a reason."""
    return reason_page(
        request,
        result,
        lambda why: results.correct_result(
            result=result, entry=Entry.of(result), by=request.user, reason=why
        ),
        title=_("Correct %(record)s") % {"record": result},
        lead=_(
            "It has no readings, and is calculated again from the sample's present results. "
            "To change a reading, correct the result that it is built on: this one then follows."
        ),
        button=_("Calculate and submit"),
    )
