"""Describes pydantic's types in OpenAPI 3.0, as the API sends them."""

from collections.abc import Sequence
from typing import Any

from drf_spectacular.plumbing import ComponentIdentity, ComponentRegistry, ResolvedComponent
from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

_DECIMAL_STRING = {"type": "string", "format": "decimal"}


class OpenApiGenerator(GenerateJsonSchema):
    """Writes OpenAPI 3.0's dialect of JSON Schema, with measured values as decimal strings.

    drf-spectacular's own support for pydantic writes 3.1's dialect, and floats as numbers.
    """

    def float_schema(self, schema: Any) -> dict[str, Any]:
        return dict(_DECIMAL_STRING)

    def decimal_schema(self, schema: Any) -> dict[str, Any]:
        return dict(_DECIMAL_STRING)

    def none_schema(self, schema: Any) -> dict[str, Any]:
        return {"nullable": True, "enum": [None]}

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        inner = self.generate_inner(schema["schema"])
        if "enum" in inner:
            inner["enum"] = [*inner["enum"], None]
        return ({"allOf": [inner]} if "$ref" in inner else inner) | {"nullable": True}

    def default_schema(self, schema: Any) -> dict[str, Any]:
        # A default is no part of an answer: the key is only optional.
        return self.generate_inner(schema["schema"])

    def literal_schema(self, schema: Any) -> dict[str, Any]:
        described = super().literal_schema(schema)
        if "const" in described:
            described["enum"] = [described.pop("const")]
        return described

    def tuple_schema(self, schema: Any) -> dict[str, Any]:
        described = super().tuple_schema(schema)
        if items := described.pop("prefixItems", None):
            described["items"] = self.get_union_of_schemas(items)
        return described

    def dict_schema(self, schema: Any) -> dict[str, Any]:
        described = super().dict_schema(schema)
        described.pop("propertyNames", None)
        return described

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


class UnvalidatedJsonGenerator(OpenApiGenerator):
    """For JSON that pydantic did not write, in which an int may stand for a float."""

    def float_schema(self, schema: Any) -> dict[str, Any]:
        return {"anyOf": [super().float_schema(schema), {"type": "integer"}]}


def describe_types(
    types: Sequence[Any],
    registry: ComponentRegistry,
    *,
    prefix: str = "",
    generator: type[OpenApiGenerator] = OpenApiGenerator,
) -> list[dict[str, Any]]:
    """Return each type's schema, and register the classes in them as `prefix` + their name."""
    schemas, definitions = TypeAdapter.json_schemas(
        [(index, "validation", TypeAdapter(item)) for index, item in enumerate(types)],
        ref_template=f"#/components/schemas/{prefix}{{model}}",
        schema_generator=generator,
    )
    for name, schema in definitions.get("$defs", {}).items():
        # Client generators would name a class by its title, without the prefix.
        schema.pop("title", None)
        # Keys may be added to any answer.
        if schema.get("additionalProperties") is False:
            del schema["additionalProperties"]
        # With this identity, two different schemas of one name give a warning.
        identity: Any = ComponentIdentity(schema)  # type: ignore[no-untyped-call]
        component = ResolvedComponent(  # type: ignore[no-untyped-call]
            prefix + name, ResolvedComponent.SCHEMA, schema, identity
        )
        registry.register_on_missing(component)
    return list(schemas.values())
