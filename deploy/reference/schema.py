"""The JSON Schema of the settings file.

A key's meaning is the docstring below it. Those are read here, and not by pydantic's
`use_attribute_docstrings`, which would parse the source at every start of every command.
"""

import ast
import inspect
from functools import cache
from itertools import pairwise

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from deploy.pages import one_line
from supervisor.settings.base import Secret, Section
from supervisor.settings.connections import PointSettings
from supervisor.settings.grid import Grid


@cache
def _meanings(section: type) -> dict[str, str]:
    [definition] = ast.parse(inspect.getsource(section)).body
    assert isinstance(definition, ast.ClassDef)
    meanings = {}
    for pair in pairwise(definition.body):
        match pair:
            case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                meanings[key] = one_line(text)
    return meanings


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and some tables have a short form."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        section, table = schema["cls"], super().model_schema(schema)
        meanings: dict[str, str] = {}
        for base in reversed(section.__mro__):
            meanings |= _meanings(base) if issubclass(base, Section) else {}
        for key, field in section.model_fields.items():
            entry = table["properties"][field.alias or key]
            if field.default is None or isinstance(field.default, Section):
                entry.pop("default", None)
            if key in meanings:
                entry["description"] = meanings[key]
        # Further paragraphs are for those who change the code.
        table["description"] = one_line(table["description"].partition("\n\n")[0])
        if section is Secret:
            table |= {"minProperties": 1, "maxProperties": 1}
        if issubclass(section, PointSettings):
            table["type"] = ["object", "string", "boolean"]
        return table


def settings_schema() -> JsonSchemaValue:
    schema = Grid.model_json_schema(schema_generator=_ForToml)
    return {"$schema": _ForToml.schema_dialect} | schema
