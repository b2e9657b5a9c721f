from pathlib import Path

from django.utils import timezone
from django.utils.translation import gettext_noop

from labuncert.core import audit
from labuncert.core.models import User
from labuncert.files.json_text import load_json

from .definition import Definition
from .models import Method, MethodVersion

MAX_FILE_BYTES = 200_000
BUILTIN = Path(__file__).parent / "builtin"


def read_definition(data: bytes) -> Definition:
    return Definition.read(load_json(data, max_bytes=MAX_FILE_BYTES))


def builtin_definitions() -> list[Definition]:
    definitions = [read_definition(path.read_bytes()) for path in sorted(BUILTIN.glob("*.json"))]
    # Methods are listed as installed, and those with a titre are the daily work.
    return sorted(definitions, key=lambda item: not getattr(item.standardisation, "valid_hours", 0))


@audit.writing()
def install_builtin_methods() -> None:
    """Add those that are missing. A method that the laboratory already has is its own."""
    known = set(Method.objects.values_list("code", flat=True))
    for definition in builtin_definitions():
        if definition.code not in known:
            _publish(_new_draft(definition, by=None), by=None, reason="")


def _new_draft(definition: Definition, *, by: User | None, reason: str = "") -> MethodVersion:
    method = Method.objects.filter(code=definition.code).first() or audit.save(
        Method(code=definition.code, name=definition.name), gettext_noop("added"), by=by
    )
    draft = MethodVersion(
        method=method, number=method.versions.count() + 1, content=definition.dump()
    )
    return audit.save(draft, gettext_noop("drafted"), by=by, reason=reason)


def _publish(version: MethodVersion, *, by: User | None, reason: str) -> MethodVersion:
    version.status, version.published_at = MethodVersion.Status.PUBLISHED, timezone.now()
    audit.save(version, gettext_noop("published"), by=by, reason=reason)
    method = version.method
    method.current, method.name = version, version.definition.name
    audit.save(method, gettext_noop("published"), by=by, reason=reason)
    return version
