"""The OpenAPI document describes stored JSON, of this release and of the first."""

import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Literal, NotRequired

from django.core.management import call_command
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.validation import validate_schema
from jsonschema import Draft4Validator
from typing_extensions import TypedDict

from labuncert.api.fields import with_decimal_strings
from labuncert.api.v1.serializers import content
from labuncert.documents.kinds import Kind

FIRST_RELEASE = Path(__file__).parents[1] / "site" / "releases" / "1" / "labuncert.sqlite3.xz"


class Sample(TypedDict):
    """Named as one of the API's own components is."""

    mass: float | None
    span: tuple[float, str]
    kind: Literal["grab"]


class Receipt(TypedDict):
    samples: list[Sample]
    courier: NotRequired[Sample | None]


def validator(document, component):
    """JSON Schema has no `nullable`, so that is written out."""

    def with_nulls(schema):
        return {"anyOf": [schema, {"type": "null"}]} if schema.get("nullable") is True else schema

    components = json.loads(json.dumps(document["components"]), object_hook=with_nulls)
    return Draft4Validator({"$ref": f"#/components/schemas/{component}", "components": components})


def test_the_schema_is_valid_and_has_no_warnings(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    assert "/api/v1/results/{id}/approve/" in (tmp_path / "schema.yaml").read_text()


def test_what_the_first_release_stored_follows_the_schema(tmp_path):
    document = SchemaGenerator().get_schema(public=True)
    (path := tmp_path / "db").write_bytes(lzma.decompress(FIRST_RELEASE.read_bytes()))
    with closing(sqlite3.connect(path)) as database:
        for component, query in (
            ("Content", "SELECT content FROM documents_document"),
            ("Calculation", "SELECT snapshot FROM bench_result"),
            ("Calculation", "SELECT snapshot FROM bench_titre"),
            ("Portion", "SELECT value FROM bench_result, json_each(portions)"),
        ):
            check, rows = validator(document, component), database.execute(query).fetchall()
            assert rows
            for (stored,) in rows:
                check.validate(with_decimal_strings(json.loads(stored)))


def test_a_kinds_body_is_described_by_its_type(monkeypatch):
    kinds = [Kind("receipt", "SR", "Receipt", "", body=Receipt)] * 2
    monkeypatch.setattr(content, "KINDS", dict(enumerate(kinds)))
    document = SchemaGenerator().get_schema(public=True)
    validate_schema(document)
    schemas = document["components"]["schemas"]
    bodies = schemas["Content"]["properties"]["body"]["anyOf"]
    assert bodies == [{"$ref": "#/components/schemas/DocumentReceipt"}]
    assert "received_at" in schemas["Sample"]["properties"]

    check = validator(document, "DocumentReceipt")
    for mass, valid in ((0.5, True), (2, True), (None, True), ([], False)):
        body = {"samples": [{"mass": mass, "span": (1.5, "g"), "kind": "grab"}], "courier": None}
        assert check.is_valid(with_decimal_strings(body)) == valid
    assert not check.is_valid({})
