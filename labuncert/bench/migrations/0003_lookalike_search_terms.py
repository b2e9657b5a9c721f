from typing import Any

from django.db import migrations

from labuncert.core.records.lookalikes import fold
from labuncert.core.records.search import terms_of

_TERM_BYTES = 48


def index_lookalikes(apps: Any, schema_editor: Any) -> None:
    """Index every text that is not plain ASCII again, under the spelling that search now uses."""
    SearchTerm = apps.get_model("core", "SearchTerm")
    # The old terms give former codes too, and the records give words that the index cut short.
    old = SearchTerm.objects.values_list("term", "record_id").iterator()
    rows = {
        (fold(bytes(term).decode(errors="ignore")), key)
        for term, key in old
        if not bytes(term).isascii()
    }
    for app, name, fields in (
        ("bench", "sample", ("code", "customer")),
        ("documents", "document", ("subject",)),
    ):
        for key, *texts in apps.get_model(app, name).objects.values_list("pk", *fields).iterator():
            if not (text := " ".join(texts)).isascii():
                rows |= {(f"{name} {term}", key) for term in terms_of(text)}
    SearchTerm.objects.bulk_create(
        (SearchTerm(term=term.encode()[:_TERM_BYTES], record_id=key) for term, key in rows),
        batch_size=500,
        ignore_conflicts=True,
    )


class Migration(migrations.Migration):
    dependencies = [("bench", "0002_standing"), ("documents", "0002_standing")]
    operations = [migrations.RunPython(index_lookalikes, migrations.RunPython.noop)]
