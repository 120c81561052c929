"""A field that several schemas have is described once."""

from typing import Any

from pydantic import BaseModel, Field


def as_in(model: type[BaseModel], name: str, note: str = "", **changes: Any) -> Any:
    """A field with the default, the description and the example that it has in another model."""
    field = model.model_fields[name]
    facts: dict[str, Any] = {
        "description": f"{field.description} {note}".strip(),
        "examples": field.examples,
        "default": field.default,
        "default_factory": None if "default" in changes else field.default_factory,
    }
    return Field(**(facts | changes))
