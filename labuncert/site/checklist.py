"""The steps from an empty laboratory to its first certificate."""

from dataclasses import dataclass

from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from labuncert.bench.models import Authorisation, ControlLimits, Result
from labuncert.bench.preparations import needed_by
from labuncert.core.accounts.access import EVERYONE, Request
from labuncert.core.models import Laboratory, Role, Serial, User
from labuncert.methods.definition import Definition
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.selectors import methods_in_use
from labuncert.methods.stages import DETERMINATION, SHARED, Origin, Stage
from labuncert.quality.kinds import CERTIFICATE
from labuncert.registry.models import Crm, Instrument, Titrant
from labuncert.verification.kinds import CERTIFICATE as FITNESS


@dataclass(frozen=True)
class Step:
    """One thing to do, with the role that can do it and the page where it is done."""

    text: str
    done: bool
    role: Role
    url: str
    hint: str = ""


@dataclass(frozen=True)
class Checklist:
    """The steps for one method, and the methods that may be chosen instead."""

    method: Method
    methods: list[Method]
    steps: list[Step]


def steps(version: MethodVersion, laboratory: Laboratory) -> list[Step]:
    """Every step to a first certificate by this method, in order."""
    definition, code = version.definition, version.method.code
    results = Result.objects.filter(method=version.method_id)
    measured = results.filter(status__in=(Result.Status.SUBMITTED, Result.Status.APPROVED)).exists()
    needs = needed_by(version, timezone.now())
    stages = [*definition.stages.values(), *_borrowed_stages(definition)]
    preparation = [_people(laboratory), *_instruments(stages), *_crms(stages)]
    if any(need.kind == Origin.TITRE for need in needs):
        stocked = Titrant.objects.filter(in_use=True, expires_on__gte=timezone.localdate()).exists()
        url = reverse("registry:titrant-new")
        preparation.append(Step(_("Add a titrant batch"), stocked, Role.METROLOGIST, url))
    preparation += [
        Step(need.action, measured or in_force, Role.ANALYST, need.url)
        for need, in_force in needs.items()
    ]
    sheet = reverse("bench:worksheet-method", args=[code])
    approved = results.filter(status=Result.Status.APPROVED).exists()
    return [
        *preparation,
        Step(_("Enter a sample's readings"), measured, Role.ANALYST, sheet),
        Step(_("Approve the result"), approved, Role.MANAGER, reverse("quality:review")),
        Step(_("Issue the certificate"), False, Role.MANAGER, reverse("quality:issue")),
        *_control_limits(version),
        *_policies(version, laboratory),
    ]


def _borrowed_stages(definition: Definition) -> list[Stage]:
    """The other methods' stages that give it a titre, blank or curve."""
    inputs = (item for stage in definition.stages.values() for item in stage.inputs_from(*SHARED))
    borrowed = {(item.method, item.stage) for item in inputs if item.method}
    return [
        stage
        for method in methods_in_use().filter(code__in=[code for code, _key in borrowed])
        if method.current
        for stage in method.current.definition.shared_stages
        if (method.code, stage.key) in borrowed
    ]


def _control_limits(version: MethodVersion) -> list[Step]:
    """Last, because a first certificate does not need them."""
    component = version.definition.determination.component
    if not component:
        return []
    crm = next((crm for crm in Crm.objects.filter(in_use=True) if crm.value_of(component)), None)
    url = (
        reverse("quality:limits", args=[version.method.code, crm.pk])
        if crm
        else reverse("registry:crm-new", query={"component": component})
    )
    limited = ControlLimits.objects.filter(method=version.method_id).exists()
    hint = _("Until then a bad control sample only queries results, and holds none.")
    return [Step(_("Set limits for control samples"), limited, Role.METROLOGIST, url, hint)]


def _policies(version: MethodVersion, laboratory: Laboratory) -> list[Step]:
    """Offers, which a laboratory may decline."""
    authorised = Authorisation.objects.filter(method=version.method_id).exists()
    grant = reverse("bench:authorisation-new", query={"method": version.method_id})
    controlled = laboratory.control_each_shift or bool(laboratory.control_every)
    offers = {
        _("Require authorisation by method"): laboratory.require_authorisation,
        _("Have a second person publish methods"): laboratory.second_person_publishes,
        _("Say how often a control is due"): controlled,
    }
    url, hint = reverse("core:laboratory-edit"), _("Optional. Earlier results are left alone.")
    return [
        Step(_("Authorise an analyst"), authorised, Role.MANAGER, grant, hint),
        *(Step(text, done, Role.ADMINISTRATOR, url, hint) for text, done in offers.items()),
    ]


def _people(laboratory: Laboratory) -> Step:
    users = list(User.objects.all())
    analysts, metrologists, managers = (
        {user for user in users if user.has_role(role)}
        for role in (Role.ANALYST, Role.METROLOGIST, Role.MANAGER)
    )
    four_eyes = laboratory.allow_self_approval or len(analysts | managers) > 1
    return Step(
        _("Add colleagues"),
        bool(analysts and metrologists and managers) and four_eyes,
        Role.ADMINISTRATOR,
        reverse("core:user-new"),
        _(
            "The work needs an analyst, a metrologist and a manager. One person may hold several "
            "roles, but a second must approve, unless the laboratory allows self-approval."
        ),
    )


def _instruments(stages: list[Stage]) -> list[Step]:
    instrument_steps = []
    for kind in dict.fromkeys(kind for stage in stages for kind in stage.instrument_kinds):
        own = list(Instrument.objects.filter(kind=kind, in_service=True))
        url = (
            reverse("registry:calibration-new", args=[own[0].pk])
            if own
            else reverse("registry:instrument-new", query={"kind": kind})
        )
        text = (
            _("%(kind)s: add its certificate") if own else _("%(kind)s: add it and its certificate")
        )
        certified = any(item.is_usable for item in own)
        instrument_steps.append(
            Step(text % {"kind": capfirst(_(kind))}, certified, Role.METROLOGIST, url)
        )
    return instrument_steps


def _crms(stages: list[Stage]) -> list[Step]:
    in_date = [crm for crm in Crm.objects.filter(in_use=True) if crm.holds_on(timezone.localdate())]
    inputs = (item for stage in stages for item in stage.inputs_from(Origin.CRM))
    return [
        Step(
            _("Add a CRM that certifies “%(name)s”") % {"name": _(component)},
            any(crm.value_of(component) for crm in in_date),
            Role.METROLOGIST,
            reverse("registry:crm-new", query={"component": component}),
        )
        for component in dict.fromkeys(item.component for item in inputs)
    ]


def _has_readings(version: MethodVersion) -> bool:
    """Every page asks, so the definition is not parsed."""
    inputs = version.content[DETERMINATION]["inputs"]
    return any(item["source"] in (Origin.READING, Origin.TYPED) for item in inputs)


def checklist(request: Request) -> Checklist | None:
    """The checklist for the chosen method.

    None once a certificate has been issued, or the laboratory is plainly at work without one.
    """
    begun = Q(series__in=(CERTIFICATE.series, FITNESS.series)) | Q(number=100)
    if request.laboratory.is_demo or Serial.objects.filter(begun).exists():
        return None
    # A method with no readings leads to no first certificate of its own.
    methods = [item for item in methods_in_use() if item.current and _has_readings(item.current)]
    code = request.session.get("checklist")
    method = next((item for item in methods if item.code == code), next(iter(methods), None))
    if method is None or method.current is None:
        return None
    return Checklist(method, methods, steps(method.current, request.laboratory))


def next_step(request: Request) -> Step | None:
    """The first step not yet done, to show on any page but the dashboard and the step's own."""
    if request.path == "/" or request.method != "GET" or not request.user.is_authenticated:
        return None
    progress = checklist(request) if request.user.has_role(*EVERYONE) else None
    step = next(step for step in progress.steps if not step.done) if progress else None
    return step if step and step.url.partition("?")[0] != request.path else None
