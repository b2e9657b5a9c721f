"""How services refuse."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.utils.translation import gettext as _

from labuncert.metrology.errors import FormulaError, InputError
from labuncert.metrology.intervals import Interval

from .templatetags.figures import with_local_mark

if TYPE_CHECKING:
    from .models import Record

MAX_REASON = 1000


class Refused(ValidationError):
    """A rule forbids the action. `field` names the input at fault, where there is one."""

    def __init__(self, message: str, field: str | None = None, /, **params: object) -> None:
        super().__init__({field or NON_FIELD_ERRORS: _filled(message, params)})


class Stale(Refused):
    """Someone else changed the record after this copy was read."""

    def __init__(self, stored: "Record") -> None:
        super().__init__(
            _("Someone changed %(record)s while you were working, so nothing was saved."),
            record=stored,
        )
        self.stored = stored


class Busy(Refused):
    """Someone else kept the write lock for too long. The same request may be sent again."""

    def __init__(self) -> None:
        super().__init__(
            _(
                "The database is busy with a long job, such as an import, so nothing was saved. "
                "Try again in a minute."
            )
        )


def _filled(message: str, params: dict[str, object]) -> str:
    """The message with its parameters put in. Figures take the language's decimal mark."""
    local = {
        name: with_local_mark(str(value))
        if isinstance(value, Decimal | float | Interval)
        else value
        for name, value in params.items()
    }
    return message % local if local else message


def error_message(error: InputError) -> str:
    """The message of an error of the mathematics, in the user's language."""
    message = _filled(_(error.template), error.params)
    if isinstance(error, FormulaError):
        return _("In the formula, at character %(position)s: %(message)s") % {
            "position": error.position,
            "message": message,
        }
    return message


@contextmanager
def refusing(field: str | None = None) -> Iterator[None]:
    """Turn an error of the mathematics into a refusal in the user's language."""
    try:
        yield
    except InputError as error:
        raise Refused(error_message(error), field) from error
    except OverflowError as error:
        raise Refused(_("The figures are too large to work with (overflow)."), field) from error


def require_reason(reason: str) -> None:
    """Refuse a reason that is blank or too long."""
    if not reason.strip():
        raise Refused(_("Give a reason. It is kept in the record's history."), "reason")
    if len(reason) > MAX_REASON:
        raise Refused(_("A reason may have %(limit)s characters."), "reason", limit=MAX_REASON)
