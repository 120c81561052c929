"""The OpenAPI document describes everything, and its examples work."""

import re

import pytest

from app.api.schemas.diagnostics import DataQuery
from app.api.schemas.sampling import DownloadQuery
from tests.support.server import ROOT


@pytest.fixture(scope="module")
def document(client):
    return client.get("/openapi.json").json()


def operations(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield path, method, operation


def schema_of(parameter):
    return parameter.get("content", {}).get("application/json", parameter)["schema"]


def test_every_field_has_a_description_and_an_example(document):
    lacking = [
        f"{name}.{field}"
        for name, schema in document["components"]["schemas"].items()
        for field, about in schema.get("properties", {}).items()
        # A named schema has examples of its own.
        if not (about.get("description") and (about.get("examples") or "$ref" in str(about)))
    ]
    lacking += [
        f"{path} {parameter['name']}"
        for path, _, operation in operations(document)
        for parameter in operation.get("parameters", [])
        if not (parameter.get("description") and schema_of(parameter).get("examples"))
    ]
    assert not lacking


def test_every_operation_is_described_and_has_typed_problems(document):
    for path, _, operation in operations(document):
        assert operation["description"], path
        assert len(operation["operationId"]) <= 20, path
        for status, reply in operation["responses"].items():
            assert int(status) < 400 or list(reply["content"]) == ["application/problem+json"]


def test_every_route_works_with_its_examples(client, document):
    for path, method, operation in operations(document):
        given = {"query": {}, "path": {}, "header": {}}
        for parameter in operation.get("parameters", []):
            if parameter["required"]:
                given[parameter["in"]][parameter["name"]] = parameter["schema"]["examples"][0]
        if "id" in given["path"]:
            given["path"]["id"] = client.post("/sessions", json={}).json()["id"]
        body = {}
        for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
            body = {"json" if media_type == "application/json" else "content": content["example"]}
        reply = client.request(method, path.format(**given["path"]), params=given["query"], **body)
        assert str(reply.status_code) in operation["responses"]
        assert reply.is_success, (path, reply.text)


def test_every_header_and_query_field_that_is_read_is_described(document):
    described = {
        (operation["operationId"], parameter["name"])
        for _, _, operation in operations(document)
        for parameter in operation["parameters"]
    }
    keyed = {name for name, parameter in described if parameter == "Idempotency-Key"}
    assert keyed >= {"sample", "download", "download_by_url", "diagnose"}
    assert keyed.isdisjoint({"compare_methods", "evaluate"})
    for name, query in [("download_by_url", DownloadQuery), ("test_data", DataQuery)]:
        assert {(name, field) for field in query.model_fields} <= described
    source = "".join(file.read_text() for file in (ROOT / "app/api").rglob("*.py"))
    read = set(re.findall(r'request\.headers(?:\.get\w*\(|\[)"([\w-]+)"', source))
    # OpenAPI has other places for these.
    read -= {"accept", "content-length", "content-type"}
    assert {"idempotency-key"} <= read <= {parameter.lower() for _, parameter in described}


def test_no_two_schemas_share_a_name(document):
    """FastAPI would rename both after their modules, and generated clients would break."""
    assert not [name for name in document["components"]["schemas"] if "__" in name]
