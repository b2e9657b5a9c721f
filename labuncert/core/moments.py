"""Times of measurement."""

from datetime import UTC, datetime, timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from .errors import Refused


def this_minute() -> datetime:
    """Now, without its seconds.

    Times are typed to the minute, so "now" is too: else 10:15 would precede "now" at 10:15.
    """
    return timezone.now().replace(second=0, microsecond=0)


def past_moment(moment: datetime | None, field: str) -> datetime:
    """The given time, or now. A time in the future is refused at `field`.

    It is in UTC, where adding hours is right across a clock change.
    """
    if moment is None:
        return this_minute()
    if moment > timezone.now():
        raise Refused(_("This time is in the future. Leave it empty for now."), field)
    return moment.astimezone(UTC)


def refined(moment: datetime, entered_at: datetime) -> datetime:
    """A time that is kept to the minute, with its seconds if it was entered within that minute."""
    return entered_at if moment <= entered_at <= latest_within(moment) else moment


def latest_within(moment: datetime) -> datetime:
    """The latest that a time can mean: the end of its minute, unless it has seconds."""
    is_exact = moment.second or moment.microsecond
    return moment if is_exact else moment + timedelta(minutes=1, microseconds=-1)
