from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Result
from labuncert.core.fields import NumberField, NumbersField, ReasonField
from labuncert.core.pages.forms import RecordForm, RowsForm, show_when
from labuncert.core.pages.formsets import Row, rows
from labuncert.core.records.attachments import UploadField
from labuncert.core.records.database import record_of
from labuncert.core.templatetags.figures import number
from labuncert.registry.models import Crm, Instrument
from labuncert.registry.statements import permissible

from .. import selectors
from ..conditions import METER_KIND, measured_by
from ..judging import Typed
from ..models import Verification

MAX_SAMPLES = 30


class StartForm(RecordForm[Verification]):
    """The analyser, procedure and sub-ranges of a new verification."""

    class Meta(RecordForm.Meta):
        model = Verification
        fields = ["instrument", "procedure", "kind", "owner", "request"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        for name, queryset in (
            ("instrument", selectors.analysers()),
            ("procedure", selectors.procedures()),
        ):
            self.fields[name].queryset = queryset  # type: ignore[attr-defined]
            if len(queryset) == 1:
                self.initial[name] = queryset[0].pk
        for procedure in selectors.procedures():
            plan, name = procedure.plan, f"scope-{procedure.pk}"
            self.fields[name] = forms.TypedMultipleChoiceField(
                label=_("Sub-ranges"),
                choices=[
                    (n, permissible(item, plan.unit)) for n, item in enumerate(plan.sub_ranges)
                ],
                initial=list(range(len(plan.ranges))),
                coerce=int,
                required=False,
                widget=forms.CheckboxSelectMultiple,
            )
            show_when(self, "procedure", {name: str(procedure.pk)})
        self.fields["request"] = self.fields.pop("request")
        self.fields["upload"] = UploadField(label=_("Request's file"))


class ConditionsForm(forms.Form):
    """The air's temperature and humidity, and the meters that measured them."""

    temperature = NumberField(label=_("Air temperature"), unit="°C")
    humidity = NumberField(
        label=_("Relative humidity"),
        unit="%",
        required=False,
        help_text=_("If it is left empty, the protocol says so."),
    )
    meter = forms.ModelChoiceField(
        Instrument.objects.filter(kind=METER_KIND, in_service=True),
        label=_("Thermohygrometer"),
        empty_label=None,
        help_text=_("If none is listed, add it under Instruments, with its certificate."),
    )
    hygrometer = forms.ModelChoiceField(
        Instrument.objects.none(),
        label=_("Its record for humidity"),
        required=False,
        help_text=_(
            "For the range and corrections of humidity to apply, add the meter under Instruments "
            "a second time, with the unit %."
        ),
    )

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        meters = Instrument.objects.filter(kind=METER_KIND, in_service=True)
        hygrometers = meters.filter(
            pk__in=[meter.pk for meter in meters if measured_by(meter) == "humidity"]
        )
        self.fields["hygrometer"].queryset = hygrometers  # type: ignore[attr-defined]
        if first := meters.exclude(pk__in=hygrometers).first():
            twin = hygrometers.filter(serial_number=first.serial_number).first()
            self.initial = {"meter": first, "hygrometer": twin}


class MeansForm(forms.Form):
    """The CRMs and instruments at hand, other than the analyser itself."""

    def __init__(self, *, verification: Verification, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        instruments = Instrument.objects.filter(in_service=True).exclude(
            pk=verification.instrument_id
        )
        offered: list[Instrument | Crm] = [*Crm.objects.filter(in_use=True), *instruments]
        self.fields["means"] = forms.TypedMultipleChoiceField(
            label=_("CRMs and instruments that are used"),
            choices=[
                (item.reference, f"{item} · {item.name} · {item.state[1]}") for item in offered
            ],
            coerce=record_of,
            required=False,
            help_text=_(
                "Each one ticked must be in date. The protocol lists the means that the readings "
                "rest on, from the reference samples' own records."
            ),
            widget=forms.CheckboxSelectMultiple,
        )


class ChecklistForm(forms.Form):
    """A yes or a no for each check of an operation."""

    def __init__(self, *, checks: tuple[str, ...], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        for n, text in enumerate(checks):
            self.fields[f"check-{n}"] = forms.ChoiceField(
                label=gettext(text),
                choices=[("yes", _("yes")), ("no", _("no"))],
                widget=forms.RadioSelect({"class": "inline"}),
            )
        self.fields["note"] = ReasonField(label=_("Remarks"), required=False, help_text="")

    @property
    def answers(self) -> list[bool]:
        """Whether each check was met, in the procedure's order."""
        return [self.cleaned_data[name] == "yes" for name in self.fields if name != "note"]


class AdjustmentForm(forms.Form):
    """What was done to the analyser after a failed attempt."""

    reason = ReasonField(label=_("What was adjusted"), help_text=_("Printed in the protocol."))


class SeriesRow(Row):
    """One reference sample, and the readings on it."""

    sample = forms.TypedChoiceField(label=_("Reference sample"), coerce=record_of)
    readings = NumbersField(label=_("Readings"), required=False)

    key_fields = ("sample", "readings")

    def __init__(self, *, offered: list[tuple[str, str]], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["sample"].choices = [("", _("Choose…")), *offered]  # type: ignore[attr-defined]


class ReadingsForm(RowsForm, forms.Form):
    """The readings on the reference samples and the blank, filled in with any unfinished."""

    blank = NumbersField(required=False)
    fresh_cuvettes = forms.BooleanField(
        label=_("Each reading was taken in a freshly filled cuvette"), required=False
    )
    note = ReasonField(
        label=_("Remarks"),
        required=False,
        help_text=_("Printed in the protocol. If you typed any readings again, say why."),
    )

    def __init__(self, *, verification: Verification, day: date, **kwargs: Any) -> None:
        plan, log = verification.plan, verification.log
        super().__init__(initial={"blank": " ".join(log.unfinished.blank)}, **kwargs)
        self.fields["blank"].label = f"{_('Blank')}: {gettext(plan.blank)}"
        # A repeat starts with the same samples, and no readings.
        earlier = [attempt.readings.series for attempt in log.attempts if attempt.readings]
        series = log.unfinished.series or (earlier[-1] if earlier else ())
        offered = {item.source.record: item.source.label for item in series}
        for item in selectors.reference_samples(plan, day):
            if isinstance(item, Result):
                offered[item.reference] = f"{item.sample} · {item.statement}"
            elif certified := item.value_of(plan.component):
                offered[item.reference] = f"{item} · {number(certified.value)} {certified.unit}"
        initial = [
            {
                "sample": item.source.record,
                "readings": " ".join(item.readings) if log.unfinished.series else "",
            }
            for item in series
        ]
        initial += [{}] * (2 * len(verification.scope) - len(initial))
        self.rows = rows(SeriesRow, "series", kwargs.get("data"), initial, MAX_SAMPLES)
        self.rows.form_kwargs["offered"] = list(offered.items())

    @property
    def typed(self) -> Typed:
        """The rows that can be read; after `is_valid`, that is all of them."""
        valid_rows = (row.cleaned_data for row in self.rows.filled if row.is_valid())
        return [(row["sample"], row["readings"]) for row in valid_rows]
