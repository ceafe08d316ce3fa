"""Results as JSON."""

import json
import math

_encode = json.JSONEncoder(allow_nan=False).encode


def to_json(value: object) -> str:
    try:
        return _encode(value)
    except ValueError:  # few results have an infinity, and looking for one would slow every hit
        return _encode(_finite(value))


def json_line(value: object) -> str:
    return to_json(value) + "\n"


def _finite(value: object) -> object:
    """JSON has no infinity; Python, R and JavaScript all convert the text "Infinity" to one."""
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return value
