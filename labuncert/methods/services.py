from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Laboratory, Role, User
from labuncert.core.records import audit
from labuncert.files.json_text import load_json

from . import checks, links
from .definition import Definition
from .models import Method, MethodVersion
from .selectors import published_definitions
from .trial import Figures

MAX_FILE_BYTES = 200_000
BUILTIN = Path(__file__).parent / "builtin"
# Each gives the keys of the users whose work in an app above went into a draft.
author_suppliers: list[Callable[[MethodVersion], Iterable[int | None]]] = []


def read_definition(data: bytes) -> Definition:
    """Read a method file, or raise InputError."""
    return Definition.read(load_json(data, max_bytes=MAX_FILE_BYTES))


def builtin_definitions() -> list[Definition]:
    """The methods that come with the software, in the order in which they are installed."""
    definitions = [read_definition(path.read_bytes()) for path in sorted(BUILTIN.glob("*.json"))]
    # Methods are listed as installed. Those with a titre are the daily work, and those that
    # build on other methods follow them.
    return sorted(
        definitions,
        key=lambda item: (
            item.format_number,
            any(source.method for source in item.determination.inputs),
            not getattr(item.standardisation, "valid_hours", 0),
            len(item.stages) < 2,
        ),
    )


@audit.writing()
def install_builtin_methods() -> None:
    """Publish the built-in methods that are missing, and leave those that exist alone.

    One stays a draft if it would build on a laboratory's own method that merely has the code.
    """
    known = set(Method.objects.values_list("code", flat=True))
    builtin = {definition.code: definition for definition in builtin_definitions()}
    for definition in builtin.values():
        if definition.code not in known:
            draft = write_draft(definition, by=None)
            if _can_build(definition, builtin):
                _publish(draft, by=None, reason="")


def _can_build(definition: Definition, builtin: Mapping[str, Definition]) -> bool:
    codes = {item.method for item in definition.determination.inputs if item.method}
    if not codes:
        return True
    published = published_definitions()
    same = all(
        code in published and published[code].determination.name == builtin[code].determination.name
        for code in codes
    )
    return same and not any(links.faults(definition, published))


@audit.writing()
def save_draft(
    *, definition: Definition, by: User, method: Method | None = None, trial: Figures | None = None
) -> MethodVersion:
    """Start a method, or the next version of `method`. A draft may still have errors."""
    require_role(by, Role.METROLOGIST)
    if method is None and Method.objects.filter(code=definition.code).exists():
        raise Refused(_("Another method has the code “%(code)s”."), "code", code=definition.code)
    if method and audit.lock(method).code != definition.code:
        raise Refused(_("A method keeps its code."), "code")
    return write_draft(definition, by=by, trial=trial)


@audit.writing()
def import_definition(*, definition: Definition, by: User) -> MethodVersion:
    """Save an imported method as a draft. A known code makes that method's next version."""
    method = Method.objects.filter(code=definition.code).first()
    if method and method.draft:
        raise Refused(
            _("%(draft)s is still a draft. Publish or discard it first."), draft=method.draft
        )
    return save_draft(definition=definition, method=method, by=by)


def write_draft(
    definition: Definition, *, by: User | None, reason: str = "", trial: Figures | None = None
) -> MethodVersion:
    """Write the method's draft, adding the method if it is new. The caller checks the role."""
    method = Method.objects.filter(code=definition.code).first() or Method(code=definition.code)
    if not method.current_id:
        method.name = definition.name
    # The method's revision counts its drafts too, so that a stale editor is noticed.
    audit.save(method, gettext_noop("drafted"), by=by, reason=reason)
    draft = method.draft or MethodVersion(method=method, number=method.versions.count() + 1)
    draft.content = definition.dump()
    if trial is not None:
        draft.trial = trial
    return audit.save(draft, gettext_noop("drafted"), by=by, reason=reason)


def publishing_roles(laboratory: Laboratory) -> tuple[Role, ...]:
    """Who publishes. A manager may be the second person, as many have only one metrologist."""
    second = (Role.MANAGER,) if laboratory.second_person_publishes else ()
    return (Role.METROLOGIST, *second)


def may_publish(draft: MethodVersion, user: User, laboratory: Laboratory) -> bool:
    """Whether the user has the role and, where a second person publishes, is no author of it."""
    if not user.has_role(*publishing_roles(laboratory)):
        return False
    # An entry with a reason is a study's approval, and its approver is a second person already.
    return not laboratory.second_person_publishes or not (
        audit.entries(draft).filter(user=user, reason="").exists()
        or any(user.pk in supplier(draft) for supplier in author_suppliers)
    )


@audit.writing()
def publish(*, version: MethodVersion, by: User, reason: str) -> MethodVersion:
    """Freeze a draft, and use it for every new measurement."""
    laboratory = Laboratory.load()
    require_role(by, *publishing_roles(laboratory))
    require_reason(reason)
    version = _draft(version)
    if not may_publish(version, by, laboratory):
        raise Refused(
            _("You worked on %(draft)s, so another metrologist or a manager must publish it."),
            draft=version,
        )
    if errors := checks.errors(version.definition, published_definitions()):
        raise ValidationError([str(error) for error in errors])
    return _publish(version, by=by, reason=reason)


@audit.writing()
def discard(*, version: MethodVersion, by: User, reason: str) -> MethodVersion:
    """Freeze a draft without publishing it, with a reason."""
    require_role(by, Role.METROLOGIST)
    require_reason(reason)
    version = _draft(version)
    version.status = MethodVersion.Status.DISCARDED
    return audit.save(version, gettext_noop("discarded"), by=by, reason=reason)


@audit.writing()
def set_in_use(*, method: Method, in_use: bool, by: User, reason: str) -> Method:
    """Take a method out of use or put it back, with a reason."""
    require_role(by, Role.METROLOGIST)
    require_reason(reason)
    method = audit.lock(method)
    method.in_use = in_use
    return audit.save(method, gettext_noop("corrected"), by=by, reason=reason)


def _draft(version: MethodVersion) -> MethodVersion:
    version = audit.lock(version)
    if version.status != MethodVersion.Status.DRAFT:
        raise Refused(_("%(result)s is not a draft."), result=version)
    return version


def _publish(version: MethodVersion, *, by: User | None, reason: str) -> MethodVersion:
    version.status, version.published_at = MethodVersion.Status.PUBLISHED, timezone.now()
    audit.save(version, gettext_noop("published"), by=by, reason=reason)
    method = version.method
    method.current, method.name = version, version.definition.name
    audit.save(method, gettext_noop("published"), by=by, reason=reason)
    return version
