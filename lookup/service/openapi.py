"""The OpenAPI description of a command, from its declared options."""

from typing import Any

from lookup.service.api import JSON, MEDIA_TYPES, WARNINGS
from lookup.service.calls import Call, Field
from precompute.model.ranges import parse_number

Description = dict[str, Any]

_TEXT = {"type": "string"}
_ERROR = {"type": "object", "required": ["error"], "properties": {"error": _TEXT, "question": {"type": "object"}}}
_REFUSALS = {
    "400": "Bad input. If the data can be read in several ways, `question` has the options that settle it.",
    "401": "The token is missing or wrong.",
    "403": "A foreign Host or Origin.",
    "408": "The upload did not arrive in time.",
    "413": "The upload is too large.",
    "429": "The queue is full, or the server holds its limit of uploads and answers.",
    "503": "The work passed its limit of time or memory, or the store cannot be read.",
}
_FORMAT = {"name": "format", "in": "query", "schema": {**_TEXT, "enum": list(MEDIA_TYPES), "default": "json"}}
_ANSWER = {
    "description": "What the command prints with --json, or the document that `format` names.",
    "headers": {WARNINGS: {"description": "Doubts about the input, as a JSON list.", "schema": _TEXT}},
    "content": {media_type: {} for media_type in MEDIA_TYPES.values()},
}


def operation(call: Call, method: str) -> Description:
    refusals = {code: {"description": why, "content": {JSON: {"schema": _ERROR}}} for code, why in _REFUSALS.items()}
    described = {
        "operationId": f"{method.lower()}_{call.words.replace(' ', '_').replace('-', '_')}",
        "summary": f"exactcrit {call.words}",
        "description": call.summary,
        "parameters": [*map(_parameter, call.fields.values()), _FORMAT],
        "responses": {"200": _ANSWER, **refusals},
    }
    if method == "GET":
        return described
    files = {key: {**_TEXT, "format": "binary"} for key in call.uploads}
    form = {"schema": {"type": "object", "required": ["file"], "properties": files}}
    return described | {"requestBody": {"required": True, "content": {"multipart/form-data": form}}}


def _parameter(field: Field) -> Description:
    option = field.option
    schema: Description = {
        "type": "boolean" if field.is_flag else "number" if option.parse is parse_number else "string"
    }
    if option.choices:
        schema["enum"] = list(option.choices)
    if option.repeatable:
        schema = {"type": "array", "items": schema}
    elif isinstance(field.default, str | int | float):
        schema["default"] = field.default
    return {
        "name": field.key,
        "in": "query",
        "required": field.is_required,
        "description": field.help,
        "schema": schema,
    }
