from typing import Any

from django.db import migrations


def give_holds_their_conditions(apps: Any, schema_editor: Any) -> None:
    """The column is new, so no audit entry speaks of it."""
    holds = apps.get_model("bench", "Hold").objects
    for record in apps.get_model("quality", "Nonconformity").objects.all():
        condition = {
            "source": record.source,
            "first": record.figures.get("first"),
            "last": record.figures.get("last"),
            "basis": record.number,
            "corrected_version": record.version_id,
        }
        stored = {key: value for key, value in condition.items() if value}
        holds.filter(pk=record.hold_id).update(source_condition=stored)


class Migration(migrations.Migration):
    dependencies = [("quality", "0001_initial"), ("bench", "0002_standing")]
    operations = [migrations.RunPython(give_holds_their_conditions, migrations.RunPython.noop)]
