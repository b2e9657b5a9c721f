"""A record's audit entries, as changes that people can read."""

import json
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.core.exceptions import FieldDoesNotExist
from django.db import models
from django.utils import formats, timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from ..fields import DecimalText
from ..models import AuditEntry, Record
from ..templatetags.figures import localised
from . import audit

_UNSHOWN = ("id", "revision", "status_reason")


@dataclass(frozen=True)
class Change:
    """One value before and after a change, as text."""

    label: str
    old: str
    new: str


@dataclass(frozen=True)
class Event:
    """An audit entry with its translated action and its changes. `first` marks the creation."""

    entry: AuditEntry
    action: str
    changes: list[Change]
    first: bool


def events(record: Record, *, after: int = 0) -> list[Event]:
    """What happened after a revision, newest first."""
    oldest_first: list[Event] = []
    before: dict[str, Any] = {}
    for entry in audit.entries(record).select_related("user"):
        content = json.loads(entry.content)
        if content["revision"] > after:
            changes = changes_between(type(record), before, content)
            oldest_first.append(Event(entry, _(entry.action), changes, first=not before))
        before = content
    return oldest_first[::-1]


def changes_between(model: type[Record], old: dict[str, Any], new: dict[str, Any]) -> list[Change]:
    """How the content of one audit entry differs from another's."""
    return [
        change
        for field in _shown_fields(model, new)
        for change in _changes(model, field, old.get(field.name), new)
    ]


def _shown_fields(model: type[Record], content: dict[str, Any]) -> list[Any]:
    fields: list[Any] = []
    for name in content:
        try:
            fields.append(model._meta.get_field(name))
        except FieldDoesNotExist:
            continue
    return sorted(field for field in fields if field.name not in _UNSHOWN)


def _changes(model: type[Record], field: Any, old: Any, content: dict[str, Any]) -> list[Change]:
    if old == content[field.name]:
        return []
    was, now = _lines(model, field, old), _lines(model, field, content[field.name])
    return [
        Change(label, was.get(label, ""), now.get(label, ""))
        for label in now | was
        if was.get(label, "") != now.get(label, "")
    ]


def _lines(model: type[Record], field: Any, value: Any) -> dict[str, str]:
    if value is None:
        return {}
    lines = model.history_lines(field.name, value)
    if lines is None:
        return {str(capfirst(field.verbose_name)): _text(field, value)}
    return {label: localised(text) for label, text in lines.items()}


def _text(field: Any, value: Any) -> str:
    if field.is_relation:
        keys = value if isinstance(value, list) else [value]
        return "; ".join(map(str, field.related_model._default_manager.filter(pk__in=keys)))
    if field.choices:
        return str(dict(field.flatchoices).get(value, value))
    if isinstance(field, models.DateTimeField):
        return str(formats.localize(timezone.localtime(datetime.fromisoformat(value))))
    if isinstance(field, models.DateField):
        return str(formats.localize(date.fromisoformat(value)))
    if isinstance(field, DecimalText):
        return localised(value)
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
