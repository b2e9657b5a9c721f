"""Stored documents against the types that their kinds declare."""

import json
import lzma
import sqlite3
from contextlib import closing
from functools import cache

import pytest
from pydantic import TypeAdapter, ValidationError

from labuncert.documents.bodies import DocumentContent
from labuncert.documents.kinds import KINDS
from labuncert.methods.judgement import Judgement
from labuncert.quality.issuing.bodies import Conformity

from ..verification.test_proof import FIRST_RELEASE

pytestmark = pytest.mark.standalone

adapter = cache(TypeAdapter)


def validate(code, content):
    """Raises if a key is missing, undeclared or of another type, at any depth."""
    for declared, stored in ((DocumentContent, content), (KINDS[code].body, content["body"])):
        adapter(declared).validate_json(json.dumps(stored), strict=True, extra="forbid")


@pytest.fixture(scope="module")
def first_release(tmp_path_factory):
    path = tmp_path_factory.mktemp("release") / "first"
    path.write_bytes(lzma.decompress(FIRST_RELEASE.read_bytes()))
    with closing(sqlite3.connect(path)) as database:
        return database.execute("SELECT kind, content FROM documents_document").fetchall()


def test_the_first_releases_documents_have_their_declared_types(first_release):
    for code, content in first_release:
        validate(code, json.loads(content))
    assert set(dict(first_release)) >= {
        "test-certificate",
        "lot-certificate",
        "protocol",
        "verification-protocol",
        "verification-certificate",
        "validation-report",
        "characterisation-report",
    }


def test_an_undeclared_key_deep_in_a_body_is_noticed(first_release):
    content = json.loads(dict(first_release)["test-certificate"])
    content["body"]["samples"][0]["results"][0]["reported"]["colour"] = "red"
    with pytest.raises(ValidationError, match="colour"):
        validate("test-certificate", content)


def test_conformity_declares_every_field_of_a_judgement():
    assert set(Conformity.__annotations__) == {*Judgement.model_fields, "text", "basis"}
