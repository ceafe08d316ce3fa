"""The public surface as a set of facts. At a release, add what `python tests/public_surface.py` prints to the list."""

import dataclasses
import inspect
import tempfile

import typer.main

import lookup
from lookup.cli.app import build
from lookup.service import app


def signature_facts(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    required = [each.name for each in parameters if each.default is each.empty and "VAR" not in each.kind.name]
    yield f"{name} requires ({', '.join(required)})"
    for place, each in enumerate(parameters):
        where = each.kind.name.lower() + (f" {place}" if "POSITIONAL" in each.kind.name else "")
        default = "" if each.default is each.empty else f" = {each.default!r}"
        yield f"{name} takes {each.name}{default}, {where}"


def class_facts(name, kind):
    if issubclass(kind, BaseException):
        yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-1])
        return
    yield from signature_facts(name, kind)
    yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:] if base.__name__ in lookup.__all__)
    yield from field_facts(name, kind)
    for member, value in inspect.getmembers(kind):
        if inspect.isfunction(value) and value.__name__ == member and not member.startswith("_"):
            yield from signature_facts(f"{name}.{member}", value)
        elif isinstance(value, property) and not member.startswith("_"):
            yield f"{name} has {member}"


def field_facts(name, kind):
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for place, field in enumerate(getattr(kind, "_fields", fields)):
        if not field.startswith("_"):
            yield from (f"{name} has {field}", f"{name} has {field} as field {place}")


def unnamed_results():
    """Those that public calls return, but whose classes are not public names."""
    with tempfile.TemporaryDirectory() as store:
        lookup.dunnett_constants(1, store=lookup.Catalog(store, on_miss="save"))
        with open(f"{store}/dunnett_constants/stray.parquet", "w"):  # noqa: PTH123
            info, report = lookup.store_info(store), lookup.verify_store(store)
        return {
            "store_info()": info,
            "store_info().partitions[0]": info.partitions[0],
            "verify_store()": report,
            "verify_store().problems[0]": report.problems[0],
            "compact_store()": lookup.compact_store(store),
            "sweep()": lookup.sweep(n=5, store=store, dry_run=True),
            "summarise()": lookup.summarise([1], [2]),
        }


def command_facts(words, command):
    yield f"{words} requires ({', '.join(each.opts[0] for each in command.params if each.required)})"
    for place, argument in enumerate(each for each in command.params if each.param_type_name == "argument"):
        yield f"{words} takes argument {place}, {argument.name}"
    for each in command.params:
        if each.param_type_name == "option":
            kind = "a flag" if each.is_flag else "repeatable" if each.multiple else "a value"
            yield from (f"{words} takes {spelling} = {each.default!r}, {kind}" for spelling in each.opts)
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_facts(f"{words} {name}", subcommand)


def operation_facts(request, operation):
    parameters = operation.get("parameters", [])
    required = [each["name"] for each in parameters if each.get("required")]
    yield f"{request} requires ({', '.join(required)})"
    for each in parameters:
        schema = each["schema"]
        default = f" = {schema['default']!r}" if "default" in schema else ""
        kind = "repeatable" if schema["type"] == "array" else "a value"
        yield f"{request} takes {each['name']}{default}, {kind}"
        for choice in schema.get("items", schema).get("enum", []):
            yield f"{request} takes {each['name']}={choice}"
    for form in operation.get("requestBody", {}).get("content", {}).values():
        yield from (f"{request} takes the file {name}" for name in form["schema"]["properties"])


def http_facts():
    service = app.build(dispatcher=None)  # no request is made, so nothing is dispatched
    for route in service.routes:
        yield from (f"the service answers {method} {route.path}" for method in route.methods)
    for path, operations in service.openapi()["paths"].items():
        for method, operation in operations.items():
            yield from operation_facts(f"{method.upper()} {path}", operation)


def facts():
    found = set(command_facts("exactcrit", typer.main.get_command(build([]))))
    found.update(http_facts())
    for name in lookup.__all__:
        value = getattr(lookup, name)
        found.update(class_facts(name, value) if inspect.isclass(value) else signature_facts(name, value))
    for name, result in unnamed_results().items():
        found.update(field_facts(name, type(result)))
    return found


if __name__ == "__main__":
    print("\n".join(sorted(facts())))
