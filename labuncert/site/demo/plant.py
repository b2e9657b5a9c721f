"""A simulated plant's last two shifts up to this hour, with a few things gone wrong."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial
from itertools import takewhile

from django.utils import timezone

from labuncert.bench.entry import Entry
from labuncert.bench.models import Point, Result, Sample, Titre
from labuncert.bench.services import materials
from labuncert.bench.services.results import enter_result
from labuncert.bench.services.retests import decide_retest, request_retest
from labuncert.bench.services.rounds import open_rounds, save_point
from labuncert.core.models import Laboratory
from labuncert.core.moments import this_minute
from labuncert.core.shifts import shift_at
from labuncert.methods.models import Method
from labuncert.quality.control.services import register_control
from labuncert.quality.review.services import approve_results
from labuncert.registry.models import Crm

from . import total_iron, upkeep
from .laboratory import instruments, portions, specify
from .people import Staff
from .timeline import Story, present

_ALLOWED, _REVIEW_EVERY = timedelta(minutes=90), timedelta(hours=6)
_IRON, _MOISTURE, _XRF = "total-iron", "moisture-lot", "xrf"


@dataclass(frozen=True)
class _Stream:
    """A sampling point, with its usual iron content in %, and how long after a round it is in."""

    code: str
    name: str
    material: str
    every_hours: int
    panel: tuple[str, ...]
    iron: float
    minutes: int


_STREAMS = (
    _Stream("CONC-1", "Filter belt 1", "Concentrate", 2, (_IRON, _MOISTURE), 65.1, 35),
    _Stream("CONC-2", "Filter belt 2", "Concentrate", 2, (_IRON,), 64.9, 45),
    _Stream("FEED", "Mill feed", "Crude ore", 4, (_XRF,), 33.0, 15),
    _Stream("PELLET", "Kiln discharge", "Pellets", 4, (_IRON,), 62.8, 55),
    _Stream("TAIL", "Final tailings", "Tailings", 8, (_XRF,), 10.5, 20),
)


_Step = Callable[[], object]


def story(staff: Staff) -> Story:
    """Add the points, and work their rounds."""
    yield _start()
    specify(staff, "Concentrate", _method(_MOISTURE), upper="10.5")
    specify(staff, "Tailings", _method(_XRF), variant="Total iron", upper="12.5")
    for stream in _STREAMS:
        point = Point(
            code=stream.code,
            name=f"{stream.name} (simulated)",
            material=materials.get_or_add_material(stream.material, by=staff.manager),
            every_hours=stream.every_hours,
            first_at=time(8),
            allowed_minutes=_ALLOWED // timedelta(minutes=1),
        )
        panel = [_method(code) for code in stream.panel]
        save_point(point=point, panel=panel, by=staff.manager, since=timezone.now())
    for moment, step in _Day(staff).steps():
        yield moment
        step()


def sequel(staff: Staff) -> Story:
    """Work the rounds since an earlier demo was last used."""
    yield _start()
    for moment, step in _Day(staff).steps():
        yield moment
        with upkeep.unless_prevented():
            step()


def _start() -> datetime:
    """The start of the previous shift."""
    return shift_at(present(), Laboratory.load()).previous.start


class _Day:
    """What happens from now by the clock until the present."""

    def __init__(self, staff: Staff) -> None:
        self.staff, self.start = staff, this_minute()
        self.entered: list[Result] = []
        self.controlled: Titre | None = None

    def steps(self) -> list[tuple[datetime, _Step]]:
        steps: list[tuple[datetime, _Step]] = []
        for stream in _STREAMS:
            if point := Point.objects.filter(code=stream.code, in_use=True).first():
                steps += self._rounds(stream, point)
        # The last hours are left for a visitor to review.
        reviews = (present() - _REVIEW_EVERY * n - timedelta(hours=3) for n in range(4))
        steps += [(moment, self._review) for moment in reviews if moment > self.start]
        steps.append((present(), partial(open_rounds, wait=True)))
        return sorted((step for step in steps if step[0] <= present()), key=lambda step: step[0])

    def _rounds(self, stream: _Stream, point: Point) -> Iterator[tuple[datetime, _Step]]:
        """The troubles are counted back from the present, so that they show at any hour."""
        times = point.times_from(self.start, Laboratory.load().zone)
        rounds = list(takewhile(lambda moment: moment <= present(), times))
        past_due = [moment for moment in reversed(rounds) if moment + _ALLOWED <= present()]
        lapsed = [moment for moment in past_due if moment + 2 * _ALLOWED <= present()]
        for moment in rounds:
            done = moment + timedelta(minutes=stream.minutes)
            test = partial(self._test, point, moment, level=_level(stream, moment))
            if stream.code == "CONC-1" and moment in past_due[:1]:
                # Overdue: the moisture is still in the oven.
                yield done, partial(test, (_IRON,))
            elif stream.code == "CONC-1" and moment in past_due[3:4]:
                yield done, partial(test, stream.panel, level=63.2)
                yield done + timedelta(minutes=10), partial(self._ask_again, point, moment)
                yield done + timedelta(minutes=40), partial(test, (_IRON,))
                yield done + timedelta(minutes=50), partial(self._choose_retest, point, moment)
            elif stream.code == "CONC-2" and moment in lapsed[:1]:
                continue
            elif stream.code == "PELLET" and moment in past_due[:1]:
                yield done, partial(test, stream.panel, level=61.4)
            else:
                yield done, partial(test, stream.panel)

    def _test(self, point: Point, moment: datetime, codes: tuple[str, ...], level: float) -> None:
        open_rounds(wait=True)
        sample = point.rounds.get(round_at=moment)
        draw = random.Random(f"{sample.code} {level}")  # noqa: S311
        for code in codes:
            if code == _IRON:
                entry = _titration(level, self._titre(), draw)
            else:
                entry = _drying(draw) if code == _MOISTURE else _fluorescence(level, draw)
            self._enter(sample, code, entry)

    def _titre(self) -> Titre:
        """The titre in force. A control follows each new one."""
        titre = upkeep.iron_titre(self.staff)
        if titre != self.controlled:
            self.controlled, crm = titre, Crm.objects.get(code="CRM-FE-62")
            sample = register_control(method=_method(_IRON), crm=crm, by=self.staff.colleague)
            # On alternate sides of the centre, so that no rule of the chart is broken by chance.
            level = 62 + 0.04 * (-1) ** Sample.objects.filter(crm=crm).count()
            draw = random.Random(sample.code)  # noqa: S311
            self._enter(sample, _IRON, _titration(level, titre, draw))
        return titre

    def _enter(self, sample: Sample, code: str, entry: Entry) -> None:
        by = self.staff.colleague
        self.entered.append(enter_result(sample=sample, method=_method(code), entry=entry, by=by))

    def _ask_again(self, point: Point, moment: datetime) -> None:
        result = point.rounds.get(round_at=moment).results.get(method__code=_IRON)
        reason = "Far below the rounds before it (simulated)"
        request_retest(result=result, by=self.staff.manager, reason=reason)

    def _choose_retest(self, point: Point, moment: datetime) -> None:
        retest = point.rounds.get(round_at=moment).retests.get()
        reason = "The first portions had not dissolved (simulated)"
        decide_retest(retest=retest, report="second", by=self.staff.manager, reason=reason)

    def _review(self) -> None:
        waiting = Result.objects.filter(
            sample__in={result.sample_id for result in self.entered},
            status=Result.Status.SUBMITTED,
        ).exclude(sample__retests__status="open")
        if results := list(waiting.order_by("pk")):
            approve_results(results=results, signature=self.staff.signature)


def _level(stream: _Stream, moment: datetime) -> float:
    """A slow swing with a little noise, which stays within the specification."""
    draw = random.Random(f"{stream.code} {moment.timestamp()}")  # noqa: S311
    swing = math.sin(moment.timestamp() / 10_000 + stream.minutes)
    return stream.iron + 0.25 * swing + draw.uniform(-0.12, 0.12)


def _titration(level: float, titre: Titre, draw: random.Random) -> Entry:
    per_gram = 1 / (100 * (titre.calculation.value or 1))
    apart = draw.uniform(0.02, 0.1)
    masses = {sign: draw.gauss(0.5, 0.001) for sign in (-1, 1)}
    rows = (f"{m:.4f} {(level + sign * apart) * m * per_gram:.2f}" for sign, m in masses.items())
    return Entry(portions("M Vs", *rows), instruments(*total_iron.INSTRUMENTS), titre=titre)


def _drying(draw: random.Random) -> Entry:
    level, rows = draw.uniform(9.2, 9.8), []
    for sign in (-1, 1):
        dish, wet = draw.uniform(20, 22), draw.uniform(19.5, 20.5)
        dry = wet * (1 - (level + sign * draw.uniform(0.01, 0.02)) / 100)
        rows.append(f"{dish:.4f} {dish + wet:.4f} {dish + dry:.4f}")
    return Entry(portions("m0 m1 m2", *rows), instruments("BAL-01"))


def _fluorescence(iron: float, draw: random.Random) -> Entry:
    silica = 88 - 1.35 * iron + draw.uniform(-0.5, 0.5)
    return Entry(portions("Fe SiO2", f"{iron:.2f} {silica:.2f}"))


def _method(code: str) -> Method:
    return Method.objects.get(code=code)
