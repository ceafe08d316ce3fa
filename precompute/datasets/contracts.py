"""The published contracts in schemas/, generated from the code: `make schemas`."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from precompute.datasets.registry import DATASETS, SPECS
from precompute.model.versions import FORMAT_VERSION
from precompute.store.dataset import VERSION_COLUMNS, Dataset


def contracts() -> dict[str, str]:
    """Return the text of each file, by name."""
    documents = {"job.schema.json": _job_schema()}
    for name, dataset in DATASETS.items():
        documents[f"{name}.json"] = _columns(dataset)
    return {name: json.dumps(document, indent=2, ensure_ascii=False) + "\n" for name, document in documents.items()}


def _job_schema() -> dict[str, Any]:
    """Return the JSON Schema of a job. A [[grid]] table inherits the keys above it, so the schema requires none."""
    grids = {name: spec.model_json_schema() for name, spec in SPECS.items()}
    for grid in grids.values():
        grid.pop("required", None)
    tables = {"type": "array", "minItems": 1, "items": {"anyOf": [{"$ref": f"#/$defs/{name}"} for name in grids]}}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "exactcrit job",
        "description": "One grid, or [[grid]] tables for which the other keys are defaults.",
        "anyOf": [_top_level(name, grid["properties"], tables) for name, grid in grids.items()],
        "$defs": grids,
    }


def _top_level(dataset: str, keys: Iterable[str], tables: dict[str, Any]) -> dict[str, Any]:
    """Return the schema of a job whose top level has this dataset's keys, and any [[grid]] tables."""
    properties = {"grid": tables}
    for key in keys:
        properties[key] = {"$ref": f"#/$defs/{dataset}/properties/{key}"}
    return {"type": "object", "additionalProperties": False, "properties": properties}


def _columns(dataset: Dataset) -> dict[str, Any]:
    """Return the description of a dataset's stored columns."""
    roles = {"key": dataset.keys, "result": dataset.results, "version": VERSION_COLUMNS}
    return {
        "dataset": dataset.name,
        "description": dataset.description,
        "format_version": FORMAT_VERSION,
        "partitioned_by": dataset.partition,
        "columns": [{**column._asdict(), "role": role} for role, columns in roles.items() for column in columns],
    }


if __name__ == "__main__":
    for file_name, text in contracts().items():
        Path(sys.argv[1], file_name).write_text(text, encoding="utf-8")
