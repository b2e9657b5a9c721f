from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.errors import error_message
from labuncert.methods import simulation
from labuncert.metrology.errors import InputError
from labuncert.metrology.monte_carlo import MAX_TRIALS

from ..models import Measurement
from ..sources import SourceRecords


class TrialsForm(forms.Form):
    """The number of trials and the seed of a simulation."""

    trials = forms.IntegerField(label=_("Trials"), min_value=10_000, max_value=MAX_TRIALS)
    seed = forms.IntegerField(label=_("Seed"), min_value=0, max_value=2**32)


@allow(*EVERYONE)
def check(request: Request, pk: int, model: type[Measurement]) -> HttpResponse:
    """The page that checks a stored budget by Monte Carlo. It saves nothing."""
    record = get_object_or_404(model, pk=pk)
    budget = simulation.budget_of(record.calculation)
    if budget is None:
        raise Http404
    form = TrialsForm({"trials": "1000000", "seed": "1", **request.GET.dict()})
    context: dict[str, Any] = {"record": record, "form": form, "budget": budget}
    if form.is_valid():
        try:
            step = SourceRecords().step_of(record)
            simulated = simulation.simulated(step, budget, **form.cleaned_data, histogram=True)
        except InputError as error:
            form.add_error(None, error_message(error))
        else:
            context |= {
                "simulated": simulated,
                "ends": simulation.interval(record.calculation, budget),
                "chart": simulated.edges
                and simulation.histogram(record.calculation, budget, simulated),
            }
    return render(request, "bench/monte_carlo.html", context)
