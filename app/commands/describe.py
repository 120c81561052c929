"""`variate describe`."""

import argparse
import inspect
import json
from collections.abc import Mapping
from typing import Any

from numba.core import event

from app.api.catalogue_entries import distribution_entry, distribution_named
from app.api.jsontext import dumps
from app.commands.listing import kind_of
from app.commands.shell import command_line
from app.commands.terminal import paragraph, prose_table, say, section, show, write_json
from app.engine.catalogue import registry
from app.engine.catalogue.registry import Declaration, Method
from app.engine.core.call_form import call_text

_BOUNDS = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}
_TYPES = {"array": "list", "string": "text", "boolean": "true or false"}
# A bound this large is only that of the number's type.
_NO_REAL_BOUND = 2**53 - 1
_INDENT = "  "


class _WouldCompile(BaseException):
    """Not an `Exception`, so that no set-up takes it for a failure to recover from."""


class _NoCompiling(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        raise _WouldCompile

    def on_end(self, _: object) -> None:
        pass


def run(arguments: argparse.Namespace) -> int:
    declared = distribution_named(arguments.name.partition("(")[0].strip())
    methods = _methods_without_compiling(declared)
    entry = distribution_entry(declared, methods or _methods_by_type(declared))
    knows_default = methods is not None or len(entry["methods"]) == 1
    if arguments.json:
        write_json(dumps(entry))
    else:
        _show(entry, kind_of(declared), knows_default=knows_default)
    if not knows_default:
        say("note: the default is unknown, and the methods may differ, until the example is run.")
    return 0


def _methods_without_compiling(declared: Declaration) -> list[Method] | None:
    """The default is found by building the example, which for a few distributions runs a kernel."""
    try:
        with event.install_listener("numba:compile", _NoCompiling()):
            return declared.methods()
    except _WouldCompile:
        return None


def _methods_by_type(declared: Declaration) -> list[Method]:
    """A declaration that names only a base class builds one of the classes in its module."""
    found = dict(registry.methods_of(declared.dist_type))
    if not found:
        for _, kind in inspect.getmembers(inspect.getmodule(declared.build), inspect.isclass):
            if issubclass(kind, declared.dist_type):
                found = dict(registry.methods_of(kind)) | found
    return list(found.values())


def _show(entry: Mapping[str, Any], kind: str, *, knows_default: bool) -> None:
    name, spellings, example = entry["name"], entry["spellings"], entry["example"]
    call = call_text(name, example["params"]) if example["params"] else name
    command = command_line(
        ["sample", call, "-n", str(example["n"]), "--seed", str(example["seed"])]
    )
    ways = {
        "other names": ", ".join(entry["aliases"]),
        "in order": " or ".join(
            f"{name}({', '.join(order)})" for order in spellings["positional"] if order
        ),
        "estimates": "; ".join(spellings["estimates"]),
        "parameters of": ", ".join(spellings["relatives"]),
    }
    aliases = [[each, ", ".join(others)] for each, others in spellings["aliases"].items()]
    libraries = [[each, "; ".join(calls)] for each, calls in spellings["libraries"].items()]
    methods = [
        [each["name"], _about_method(each, is_default=knows_default and not place)]
        for place, each in enumerate(entry["methods"])
    ]
    show(
        paragraph(f"{name} ({kind}): {entry['summary']}"),
        section("Example", [_INDENT + command]),
        section("Parameters", prose_table(_parameters(entry["params"]), _INDENT)),
        section("Ways to write it", prose_table([x for x in ways.items() if x[1]], _INDENT)),
        section("Other names of parameters and estimates", prose_table(aliases, _INDENT)),
        section("In other libraries", prose_table(libraries, _INDENT)),
        section("Methods (--method)", prose_table(methods, _INDENT)),
    )


def _parameters(schema: Mapping[str, Any]) -> list[list[str]]:
    required, rows = schema.get("required", []), []
    for name, field in sorted(schema["properties"].items(), key=lambda x: x[0] not in required):
        default = field.get("default")
        need = "optional" if default in (None, {}, []) else f"default {_plain(default)}"
        about = f"{field.get('description', '')} ({_accepted(field)})".replace(" ()", "")
        rows.append([name, "required" if name in required else need, about.strip()])
    return rows


def _plain(value: Any) -> str:
    return json.dumps(value).removesuffix(".0")


def _accepted(field: Mapping[str, Any]) -> str:
    """The types and ranges of a JSON Schema, in words."""
    if "anyOf" in field:
        choices = field["anyOf"]
        if any(each.get("type") in ("number", "integer") for each in choices):
            # Such as "inf".
            choices = [each for each in choices if "enum" not in each and "const" not in each]
        kinds = dict.fromkeys(filter(None, map(_accepted, choices)))
        return "distribution" if "distribution" in kinds else ", or ".join(kinds)
    if "$ref" in field:
        return "distribution" if field["$ref"].endswith("/LawSpec") else "object"
    if "enum" in field or "const" in field:
        return ", ".join(map(str, field.get("enum", [field.get("const")])))
    kind = field.get("type", "null")
    bounds = [
        f"{sign} {_plain(field[key])}"
        for key, sign in _BOUNDS.items()
        if abs(field.get(key, _NO_REAL_BOUND)) < _NO_REAL_BOUND
    ]
    return "" if kind == "null" else f"{_TYPES.get(kind, kind)} {' and '.join(bounds)}".strip()


def _about_method(method: Mapping[str, Any], *, is_default: bool) -> str:
    options = ", ".join(method["options"]["properties"])
    sentences = [
        "The example's default." if is_default else "",
        method["summary"],
        "" if method["exact"] else "Approximate.",
        "" if method["valid"] == "all parameters" else f"For: {method['valid']}.",
        f"Options: {options}." if options else "",
        f"({method['source']})",
    ]
    return " ".join(filter(None, sentences))
