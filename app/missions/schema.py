"""The mission file's JSON Schema: the model's own, widened to the short forms that the loader takes."""

import json
import re
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from app.missions.model import Mission
from onboard_models.protocol.crc import Crc16

_AXIS = {"type": "string", "pattern": "^[-+]?[xyzXYZ]$"}
_DATE = {"type": "string", "pattern": "^[0-9]{4}-?[0-9]{2}-?[0-9]{2}"}
_INTEGER_KEY = {"pattern": "^[-+]?([0-9_]+|0[xob][0-9a-fA-F_]+)$"}
_FIELD_TYPE = {
    "type": "string",
    "pattern": "^((u|i|bool)([1-9]|[1-5][0-9]|6[0-4])|f16|f32|f64|bool|string|bytes)$",
}
_LAID_OVER_THE_FORMAT = ("commands", "packets", "clock")
_DEFINITIONS = "#/$defs/"


def mission_schema() -> str:
    schema = Mission.model_json_schema(schema_generator=_AsWritten)
    _allow_short_forms(schema["$defs"])
    _allow_empty_sections(schema)
    _allow_changes_to_the_reference_format(schema)
    heading = {"$schema": _AsWritten.schema_dialect, "title": "Groundtruth mission file"}
    return json.dumps(heading | schema, indent=1) + "\n"


class _AsWritten(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        """Where text is wanted, a number stands for its own spelling."""
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def datetime_schema(self, schema: object) -> JsonSchemaValue:
        """The standard's `date-time` would demand a time and an offset."""
        return dict(_DATE)

    date_schema = datetime_schema

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        made = super().function_before_schema(schema)
        takes_text = any("string" in form.get("type", ()) for form in made.get("anyOf", ()))
        if schema["schema"]["type"] == "tuple" and takes_text:  # A direction: three numbers or a name.
            return {"anyOf": [made["anyOf"][0], dict(_AXIS)]}
        return made

    def tuple_schema(self, schema: core_schema.TupleSchema) -> JsonSchemaValue:
        """`items` is shorter than `prefixItems`, and editors that know only older drafts check it."""
        made = super().tuple_schema(schema)
        if (each := made.get("prefixItems")) and each.count(each[0]) == len(each):
            made["items"] = made.pop("prefixItems")[0]
        return made

    def dict_schema(self, schema: core_schema.DictSchema) -> JsonSchemaValue:
        made = super().dict_schema(schema)
        if "keys_schema" in schema and schema["keys_schema"]["type"] == "int":
            made["propertyNames"] = dict(_INTEGER_KEY)
        return made

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        """The tag must be written, although each member has it as a default."""
        return {"oneOf": super().tagged_union_schema(schema)["oneOf"], "required": [schema["discriminator"]]}

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """Only a plain value is worth offering in an editor."""
        made = super().default_schema(schema)
        if not isinstance(made.get("default"), str | int | float):
            made.pop("default", None)
        return made

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        made = super().model_schema(schema)
        made.pop("title", None)
        return made


def _allow_short_forms(definitions: JsonSchemaValue) -> None:
    for name in ("PacketField", "Argument"):
        definitions[name]["properties"]["type"] |= _FIELD_TYPE
        definitions[name] = {"anyOf": [_FIELD_TYPE, definitions[name]]}
    spellings = "|".join(map(_loosely, Crc16))
    pattern = f"^({_loosely('CRC')}(16)?{_loosely('')})?({spellings})$"
    definitions["Crc16"] = {"anyOf": [definitions["Crc16"], {"type": "string", "pattern": pattern}]}


def _loosely(name: str) -> str:
    """A pattern for the name in any letter case, and with any sign or none between its parts."""
    parts = (re.sub("[A-Z]", lambda m: f"[{m[0]}{m[0].lower()}]", part) for part in name.split("-"))
    return "[-_/ ]?".join(parts) + "[-_/ ]?"


def _allow_empty_sections(schema: JsonSchemaValue) -> None:
    """As when all of a section's lines are commented out."""
    schema["type"], null = ["object", "null"], {"type": "null"}
    for key, section in schema["properties"].items():
        if null not in section.get("anyOf", ()):
            notes = {note: section.pop(note) for note in ("default", "description") if note in section}
            schema["properties"][key] = {"anyOf": [section, null], **notes}


def _allow_changes_to_the_reference_format(schema: JsonSchemaValue) -> None:
    """The format supplies these sections, so a file that has it may give any part of them."""
    whole = {key: schema["properties"][key] for key in _LAID_OVER_THE_FORMAT}
    schema["properties"] |= _with_nothing_required(whole, schema["$defs"])
    schema["if"] = {"required": ["reference_format"], "properties": {"reference_format": {"type": "object"}}}
    schema["else"] = {"properties": whole}


def _with_nothing_required(part: Any, definitions: JsonSchemaValue) -> Any:
    """A copy. Each definition that this changes is added under a name of its own."""
    if isinstance(part, list):
        return [_with_nothing_required(each, definitions) for each in part]
    if not isinstance(part, dict):
        return part
    copy = {key: _with_nothing_required(each, definitions) for key, each in part.items() if key != "required"}
    if name := part.get("$ref", "").removeprefix(_DEFINITIONS):
        partial = _with_nothing_required(definitions[name], definitions)
        if partial != definitions[name]:
            definitions[f"PartOf{name}"], copy["$ref"] = partial, f"{_DEFINITIONS}PartOf{name}"
    return copy
