from datetime import datetime, timedelta

import pytest
from django.core.exceptions import ValidationError

from labuncert.core.models import Laboratory
from labuncert.core.models.laboratory import read_shift_starts
from labuncert.core.shifts import shift_at

at = datetime.fromisoformat


# Kyiv's clocks went from 03:00 to 04:00 on 30 March 2025, and from 04:00 to 03:00 on 26 October.
@pytest.mark.parametrize(
    ("starts", "moment", "start", "hours"),
    [
        ("08:00, 20:00", "2025-01-10T08:00+02:00", "2025-01-10T08:00+02:00", 12),
        ("08:00, 20:00", "2025-01-10T07:59+02:00", "2025-01-09T20:00+02:00", 12),
        ("08:00, 20:00", "2025-03-30T05:00+03:00", "2025-03-29T20:00+02:00", 11),
        ("08:00, 20:00", "2025-10-26T03:30+02:00", "2025-10-25T20:00+03:00", 13),
        ("23:00 7:00;15:00", "2025-01-01T00:00+02:00", "2024-12-31T23:00+02:00", 8),
        ("00:00", "2025-10-26T23:59+02:00", "2025-10-26T00:00+03:00", 25),
        ("03:30, 15:30", "2025-10-26T03:10+02:00", "2025-10-26T03:30+03:00", 13),
        ("03:30, 15:30", "2025-03-30T04:40+03:00", "2025-03-30T04:30+03:00", 11),
    ],
)
def test_shifts_follow_the_clock_and_leave_no_gap(starts, moment, start, hours):
    shift = shift_at(at(moment), Laboratory(time_zone="Europe/Kyiv", shift_starts=starts))
    assert (shift.start, shift.end - shift.start) == (at(start), timedelta(hours=hours))
    assert (shift.previous.end, shift.next.start) == (shift.start, shift.end)
    assert shift.next.previous == shift


@pytest.mark.parametrize("text", ["", " , ", "8", "24:00", "08:60", "08:00, 8:00", "day, night"])
def test_anything_but_different_times_is_refused(text):
    with pytest.raises(ValidationError, match="08:00, 20:00"):
        read_shift_starts(text)
