"""From flags to a sampling request, and from a suggested request back to a command."""

import argparse
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from app.api.schemas.sampling import SampleRequest
from app.commands.inputs import STANDARD_INPUT, read_request
from app.commands.messages import flag_of
from app.commands.shell import command_line
from app.engine.core.budget import Budget
from app.engine.core.errors import Fault, InvalidRequestError, VariateError
from app.engine.core.names import quoted, suggestion
from app.engine.requests.plan import Planner
from app.engine.requests.suggestions import Body, Suggester

_JSON_FIELDS = ("truncate", "params", "options", "generator_params")
_NUMBER_LISTS = ("quantiles", "thresholds")
# These say what to do with the values, so one file can serve both `sample` and `summary`.
_OF_ONE_COMMAND = ("format", *_NUMBER_LISTS, "sensitivity")
_FLAGS = {*SampleRequest.model_fields, *_OF_ONE_COMMAND, "model", "constants", "outputs", "output"}
# Linux takes no longer word in a command.
_LONGEST_COMMAND = 100_000


@contextmanager
def request_body(
    arguments: argparse.Namespace, schema: type[SampleRequest], planner: Planner
) -> Iterator[Body]:
    """The body that the flags stand for. A refusal inside gets its suggestions as notes."""
    filed = {} if arguments.model is None else _from_file(arguments.model, schema)
    body = _with_flags(filed, arguments, schema)
    try:
        if body.get("session") is not None:
            raise InvalidRequestError("A session needs the service. Use --seed and --offset.")
        with Budget(planner.limits):
            yield body
    except VariateError as error:
        suggester = Suggester.of_requests(schema, planner)
        with Budget(planner.limits):
            if suggester.has_readings(error, body):
                suggester.add_to(error, body)
        _name_unknown_flags(error, arguments)
        for suggested in error.suggestions:
            command = command_line(_words(suggested, body, filed, arguments, schema))
            if len(command) <= _LONGEST_COMMAND:
                error.add_note(command)
        if not hasattr(error, "__notes__"):
            error.advice = error.advice.replace("'suggestions' has the request", "It would work")
        raise


def _name_unknown_flags(error: VariateError, arguments: argparse.Namespace) -> None:
    for at, fault in enumerate(error.faults):
        if len(fault.path) == 1 and (name := str(fault.path[0])) in arguments.unknown_fields:
            flags = [flag_of(each) for each in vars(arguments) if each in _FLAGS]
            nearest = "" if error.suggestions else suggestion(flag_of(name), flags)
            error.faults[at] = Fault(fault.path, f"There is no flag {flag_of(name)}.{nearest}")


def _from_file(name: str, schema: type[SampleRequest]) -> Body:
    return {
        field: value
        for field, value in read_request(name).items()
        if field in schema.model_fields or field not in _OF_ONE_COMMAND
    }


def _with_flags(filed: Body, arguments: argparse.Namespace, schema: type[SampleRequest]) -> Body:
    given = {
        field: _field_value(field, text)
        for field in schema.model_fields
        if (text := getattr(arguments, field, None)) is not None
    }
    names = schema.spellings()
    body = {field: value for field, value in filed.items() if names.get(field) not in given} | given
    if "params" in given:
        body["params"] = _merged(filed.get("params"), given["params"])
    for text in arguments.constants or ():
        params = body.get("params")
        earlier = params.get("constants") if isinstance(params, dict) else None
        body["params"] = _merged(params, {"constants": _merged(earlier, _constants(text))})
    if arguments.outputs:
        body["params"] = _merged(body.get("params"), {"outputs": ",".join(arguments.outputs)})
    for field, text in arguments.unknown_fields.items():
        if field in names and field != "session":
            ours = "no flag" if field == "distribution" else flag_of(names[field])
            raise InvalidRequestError(f"There is no flag {flag_of(field)}. Give it with {ours}.")
        body[field] = _json_or_text(text)
    return body


def _merged(earlier: Any, later: Any) -> Any:
    """Whichever is not an object is kept, for the schema to refuse."""
    if isinstance(earlier, dict) and isinstance(later, dict):
        return earlier | later
    return later if earlier is None or isinstance(earlier, dict) else earlier


def _field_value(field: str, text: Any) -> Any:
    if field in _NUMBER_LISTS:
        return [_number_or_text(word) for word in re.findall(r"[^\s,\[\]]+", _checked(field, text))]
    if field not in _JSON_FIELDS:
        return text
    try:
        return from_json(text, allow_inf_nan=True)
    except (ValueError, TypeError):
        example = "[1,null]" if field == "truncate" else '{"name":1}'
        raise InvalidRequestError(f"{flag_of(field)} must be JSON, like '{example}'.") from None


def _checked(field: str, texts: Sequence[str]) -> str:
    """`10,000` would otherwise be read as the two numbers 10 and 0."""
    text = " ".join(texts)
    if grouped := re.search(r"(?<![\d.])\d{1,3}(?:,\d{3})*,0\d\d(?:,\d{3})*(?!\d)", text):
        raise InvalidRequestError(
            f"Commas separate the numbers of {flag_of(field)}. Write {grouped[0]} as "
            f"{grouped[0].replace(',', '')}."
        )
    return text


def _json_or_text(text: str) -> Any:
    try:
        return from_json(text, allow_inf_nan=True)
    except (ValueError, TypeError):
        return _number_or_text(text)


def _number_or_text(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _constants(text: str) -> Body:
    if isinstance(found := _json_or_text(text), dict):
        return found
    constants = {}
    for pair in re.split(r",(?=\s*[^\W\d]\w*\s*=)", text):
        name, _, value = (part.strip() for part in pair.partition("="))
        read = _json_or_text(value)
        # A list with a slip in it, or `0,5`, must not pass for a label.
        is_garbled = read == value and not value[:1].isalpha()
        if not name.isidentifier() or is_garbled:
            raise InvalidRequestError(
                f"Can't read the constant {quoted(pair)}. Write it like --constant rate=0.5, "
                "--constant 'weights=[1, 2]' or --constant plan=free."
            )
        constants[name] = read
    return constants


def _words(
    suggested: Body,
    body: Body,
    filed: Body,
    arguments: argparse.Namespace,
    schema: type[SampleRequest],
) -> list[str]:
    """The command for a suggestion. It still names the file, unless what is in it had to change."""
    fields, words = dict(suggested), [arguments.command]
    rereadable = arguments.model not in (None, STANDARD_INPUT) and Path(arguments.model).is_file()
    is_same = all(suggested.get(key) == body.get(key) for key in ("distribution", "params"))
    if rereadable and is_same and filed.keys() <= suggested.keys():
        words += ["--model", arguments.model]
        words += ["--params", arguments.params] if arguments.params else []
        for name in ("constants", "outputs"):
            words += [
                word for each in getattr(arguments, name) or () for word in (f"--{name}", each)
            ]
        fields = {key: value for key, value in fields.items() if filed.get(key) != value}
        fields.pop("params", None)
    else:
        words.append(" ".join(fields.pop("distribution").splitlines()))
    for field, value in fields.items():
        if value is not None and value != {}:
            words += [flag_of(schema.spellings()[field]), _as_flag_value(value)]
    if getattr(arguments, "output", None):
        words += ["-o", str(arguments.output)]
    return words + ["--json"] * arguments.json


def _as_flag_value(value: Any) -> str:
    if isinstance(value, str):
        return value
    text = json.dumps(value, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(value)
