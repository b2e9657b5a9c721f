"""Keeping certificates, titres, blanks and curves in force, so that work can be entered at once."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from django.core.exceptions import ObjectDoesNotExist, PermissionDenied, ValidationError
from django.utils import timezone

from labuncert.bench import selectors
from labuncert.bench.models import Titre
from labuncert.bench.services.titres import determine_titre
from labuncert.core.moments import this_minute
from labuncert.core.records import audit
from labuncert.methods.models import Method
from labuncert.registry import services as registry
from labuncert.registry.models import Calibration, Instrument, Titrant

from . import total_iron
from .chains import ore
from .laboratory import SIMULATED, at, certify, days_on
from .people import Staff
from .timeline import Story, present

# What has less than this to run is renewed.
_IN_HAND = timedelta(hours=4)


@contextmanager
def unless_prevented() -> Iterator[None]:
    """A visitor may have put something out of use, and that is theirs to put back."""
    with suppress(ValidationError, ObjectDoesNotExist, PermissionDenied), audit.writing():
        yield


def story(staff: Staff) -> Story:
    """Look after the registers as time goes by, and leave everything in force."""
    while timezone.now() < present():
        yield min(_next_check(), present())
        with unless_prevented():
            _keep_registers(staff)
    with unless_prevented():
        titrant = iron_titre(staff).titrant
        if not _in_force("ferrous-oxide", kind=Titre.Kind.BLANK, titrant=titrant):
            ore.determine_blank(staff, titrant)
    with unless_prevented():
        if not _in_force("phosphorus"):
            ore.determine_curve(staff)


def iron_titre(staff: Staff) -> Titre:
    """The total-iron titre in force, determined now if there is none or it is about to run out."""
    if titre := _in_force("total-iron"):
        return titre
    titrant = Titrant.objects.filter(
        code__startswith="DICHROMATE-", in_use=True, expires_on__gt=days_on(1)
    ).first() or total_iron.add_dichromate(staff, days_on(-7), days_on(21))
    entry = total_iron.titre_entry(
        titrant, remarks="Simulated: the published readings, used again."
    )
    method = Method.objects.get(code="total-iron")
    return determine_titre(method=method, entry=entry, by=staff.colleague)


def _in_force(code: str, **conditions: object) -> Titre | None:
    titres = selectors.titres_in_force(this_minute() + _IN_HAND)
    return titres.filter(method__code=code, **conditions).first()


def _next_check() -> datetime:
    """The midnight when the next certificate runs out, or else that of a month from now."""
    today = timezone.localdate()
    in_force = Calibration.objects.filter(valid_until__gte=today)
    last_day = min([today + timedelta(days=30), *in_force.values_list("valid_until", flat=True)])
    return at(f"{last_day + timedelta(days=1)} 00:00")


def _keep_registers(staff: Staff) -> None:
    """Join a new certificate on to each that has run out, and put expired titrants away."""
    today = timezone.localdate()
    simulated = Instrument.objects.filter(serial_number__startswith="SIM-")
    for instrument in simulated.exclude(calibrations__valid_until__gte=today):
        if (last := instrument.certificate) and last.issuer == SIMULATED:
            first = last.valid_until + timedelta(days=1)
            certify(staff, instrument, last.statement, first, days_on(300))
    for titrant in Titrant.objects.filter(notes=SIMULATED, in_use=True, expires_on__lt=today):
        titrant.in_use = False
        registry.save_titrant(titrant=titrant, by=staff.metrologist, reason="Expired")
