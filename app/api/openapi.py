"""The OpenAPI document, finished so that clients can be generated from it."""

import json
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI

from app.api.download import SCALAR_FACTS, header_name
from app.api.headers import REPLY_HEADERS, REQUEST_HEADERS
from app.api.middleware.access import is_public
from app.api.problems import MEDIA_TYPE
from app.api.schemas.sampling import DrawFacts

_PROBLEM = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
# Any route that needs a key can give these, whatever else it declares.
_COMMON_PROBLEMS = (401, 403, 422, 429, 503)
_BODY_PROBLEMS = (400, 408, 413)
_RETRY_AFTER = {"description": REPLY_HEADERS["Retry-After"], "schema": {"type": "integer"}}
_DOWNLOAD_HEADERS = ("Accept-Ranges", "Content-Disposition", "Content-Range", "ETag")
# It makes several draws, and refuses a key.
_WITHOUT_IDEMPOTENCY = ("compare_methods",)
_PHRASES = {
    400: "The body can't be read.",
    401: "The key is missing or wrong.",
    403: "A page of an origin that is not listed sent the request.",
    404: "There is no such session or catalogue entry.",
    406: "`Accept` rules out every format.",
    408: "The body came too slowly.",
    409: "The session is busy.",
    412: "`If-Match` names another file.",
    413: "The body is too large.",
    416: "The range lies outside the download.",
    422: "Something is wrong with the request: `errors` says where.",
    429: "The key is over its rate limit.",
    503: "The service is full, or the session store is down.",
}
_GAMMA = {"distribution": "gamma", "params": {"shape": 2.5}}
_FILE = "value\n" + "".join(f"{0.02 * k * (1 + k % 3):.2f}\n" for k in range(1, 26))
_BODY_EXAMPLES: dict[str, Any] = {
    "sample": _GAMMA | {"n": 5, "seed": 42},
    "download": _GAMMA | {"n": 1000, "seed": 42, "format": "csv"},
    "summarize": _GAMMA | {"seed": 42, "quantiles": [0.5, 0.99], "thresholds": [10]},
    "evaluate": _GAMMA | {"function": "cdf", "at": [1, 2.5]},
    "create_session": {"seed": 42},
    "reset_session": {},
    "spawn_sessions": {"count": 2},
    "diagnose": _GAMMA | {"seed": 42},
    "compare_methods": {"distribution": "poisson(mean=10)", "n": 10_000, "seed": 42},
    "test_generator": {"generator": "randu", "n": 100_000, "seed": 1},
    "test_data": _FILE,
    "fit": _FILE,
}


def install(app: FastAPI) -> None:
    generate = app.openapi

    def finished() -> dict[str, Any]:
        if app.openapi_schema is None:
            _finish(generate())
        return generate()

    app.openapi = finished  # type: ignore[method-assign]


def _finish(document: dict[str, Any]) -> None:
    components = document["components"]
    components["securitySchemes"] = {
        "bearer": {
            "type": "http",
            "scheme": "bearer",
            "description": "Needed only where the service is run with `VARIATE_API_KEYS`.",
        }
    }
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    for schema in components["schemas"].values():
        for field in schema.get("properties", {}).values():
            # Generators would name a type after each title, and the names would clash.
            field.pop("title", None)
            # In words, since openapi-typescript makes a field with a `default` a required one.
            if "default" in field:
                field["description"] += f" Default: `{json.dumps(field.pop('default'))}`."
    for path, operations in document["paths"].items():
        for operation in operations.values():
            _finish_operation(operation, needs_key=not is_public(path))
            _add_request_headers(operation, components["schemas"])
            _add_reply_headers(operation, is_download=path == "/sample/stream")


def _finish_operation(operation: dict[str, Any], *, needs_key: bool) -> None:
    operation["summary"] = operation["operationId"].replace("_", " ").capitalize()
    for parameter in operation.setdefault("parameters", []):
        schema = parameter["schema"]
        if "default" in schema:
            schema.setdefault("examples", [schema["default"]])
        if parameter["name"] == "params":
            # openapi-python-client passes over this form. Given the other, it confuses the
            # parameter with a variable of its own, and sends junk.
            del parameter["schema"]
            as_object = {"type": "object", "additionalProperties": True, "examples": [{}]}
            parameter["content"] = {"application/json": {"schema": as_object}}
    replies = operation["responses"]
    statuses = {int(status) for status in replies if int(status) >= HTTPStatus.BAD_REQUEST}
    if needs_key:
        operation["security"] = [{}, {"bearer": []}]
    statuses.update(_COMMON_PROBLEMS if needs_key else (422,))
    if "requestBody" in operation:
        statuses.update(_BODY_PROBLEMS)
        for content in operation["requestBody"]["content"].values():
            if operation["operationId"] in _BODY_EXAMPLES:
                content["example"] = _BODY_EXAMPLES[operation["operationId"]]
    for status in sorted(statuses):
        replies.pop(str(status), None)
        replies[str(status)] = {"description": _PHRASES[status], "content": _PROBLEM}
        if status in (409, 429, 503):
            replies[str(status)]["headers"] = {"Retry-After": _RETRY_AFTER}


def _field_names(operation: dict[str, Any], schemas: dict[str, Any]) -> set[str]:
    names = {parameter["name"] for parameter in operation["parameters"]}
    for content in operation.get("requestBody", {}).get("content", {}).values():
        model = content["schema"].get("$ref", "").rpartition("/")[2]
        names.update(schemas.get(model, {}).get("properties", ()))
    return names


def _add_request_headers(operation: dict[str, Any], schemas: dict[str, Any]) -> None:
    """They are optional and come last, so that no argument of a generated client moves."""
    fields, names = _field_names(operation, schemas), []
    if "session" in fields and operation["operationId"] not in _WITHOUT_IDEMPOTENCY:
        names.append("Idempotency-Key")
    if operation["operationId"] == "download_by_url":
        names += ["Range", "If-Range"]
    for name in (*names, "X-Request-Id"):
        if name not in fields:
            description, example = REQUEST_HEADERS[name]
            operation["parameters"].append(
                {
                    "name": name,
                    "in": "header",
                    "required": False,
                    "description": description,
                    "schema": {"type": "string", "examples": [example]},
                }
            )


def _add_reply_headers(operation: dict[str, Any], *, is_download: bool) -> None:
    for status, reply in operation["responses"].items():
        described = {"X-Request-Id": REPLY_HEADERS["X-Request-Id"]}
        if status == "201" and operation["operationId"] == "create_session":
            described["Location"] = REPLY_HEADERS["Location"]
        if is_download and status in ("200", "206"):
            described |= {name: REPLY_HEADERS[name] for name in _DOWNLOAD_HEADERS}
            for fact in SCALAR_FACTS:
                described[header_name(fact)] = DrawFacts.model_fields[fact].description or ""
        reply.setdefault("headers", {}).update(
            (name, {"description": description, "schema": {"type": "string"}})
            for name, description in described.items()
        )
