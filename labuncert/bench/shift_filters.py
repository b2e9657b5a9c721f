"""Narrowing a list by shift and by time of day."""

from datetime import time
from typing import Any, ClassVar

import django_filters
from django import forms
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Coalesce, TruncTime
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Laboratory
from labuncert.core.pages.lists import SearchFilters, choice_filter
from labuncert.core.shifts import shift_at


def _time_filter(label: Any) -> Any:
    widget = forms.TimeInput({"type": "time"}, "%H:%M")
    return django_filters.TimeFilter(label=label, widget=widget, method="by_time_of_day")


class ShiftFilters(SearchFilters):
    """Filters by the laboratory's clock. A shift is this one, the last, or one of every day."""

    # A record's time: the first of these fields that is not empty.
    time_fields: ClassVar[tuple[str, ...]]

    shift = choice_filter(_("Shift"), [], method="by_shift")
    from_time = _time_filter(_("From the time of day"))
    before_time = _time_filter(_("Before the time of day"))

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.laboratory = getattr(self.request, "laboratory", None) or Laboratory.load()
        starts = sorted(self.laboratory.shift_times)
        ends = [*starts[1:], starts[0]]
        self.daily = {
            f"{start:%H:%M}": (start, end) for start, end in zip(starts, ends, strict=True)
        }
        self.filters["shift"].extra["choices"] = [
            ("current", _("This shift")),
            ("previous", _("The last shift")),
            *((key, f"{key}–{end:%H:%M}") for key, (_start, end) in self.daily.items()),
        ]
        for name in ("shift", "from_time", "before_time"):
            self.filters[name] = self.filters.pop(name)  # After the list's own filters.

    def by_shift(self, queryset: QuerySet[Any], name: str, key: str) -> QuerySet[Any]:
        if key in self.daily:
            return self._between_times(queryset, *self.daily[key])
        shift = shift_at(timezone.now(), self.laboratory)
        shift = shift.previous if key == "previous" else shift
        # Field by field, so that their indexes serve.
        within, earlier_empty = Q(), Q()
        for field in self.time_fields:
            within |= earlier_empty & Q((f"{field}__gte", shift.start), (f"{field}__lt", shift.end))
            earlier_empty &= Q((field, None))
        return queryset.filter(within)

    def by_time_of_day(self, queryset: QuerySet[Any], name: str, value: time) -> QuerySet[Any]:
        start, end = (self.form.cleaned_data.get(key) for key in ("from_time", "before_time"))
        if name == "before_time" and start is not None:
            return queryset  # Both were applied with the first.
        return self._between_times(queryset, start or time(), end or time())

    def _between_times(self, queryset: QuerySet[Any], start: time, end: time) -> QuerySet[Any]:
        """From `start` to before `end`, on every day. An end that is no later is the next day's."""
        first, *others = self.time_fields
        moment: Any = Coalesce(first, *others) if others else F(first)
        queryset = queryset.alias(clock=TruncTime(moment, tzinfo=self.laboratory.zone))
        after, before = Q(clock__gte=start), Q(clock__lt=end)
        return queryset.filter(after & before if start < end else after | before)
