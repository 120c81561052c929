"""Validation of named fields, with messages that name the field and the cure."""

from itertools import islice
from typing import Any, Self

from pydantic import (
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from app.engine.core.errors import Fault, InvalidRequestError
from app.engine.core.names import folded, quoted, suggestion

_MOST_FAULTS = 10
_MOST_NAMES_READ = 20


class Fields(BaseModel):
    """Base of parameters, options and requests: an unknown field is an error, never ignored."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _with_few_unknown_names(cls, data: Any) -> Any:
        """Each would cost an error of a kilobyte, and only the first few are reported."""
        if not isinstance(data, dict) or len(data) <= _MOST_NAMES_READ:
            return data
        known = cls.spellings()
        unknown = islice((name for name in data if name not in known), _MOST_FAULTS)
        return {name: data[name] for name in (*known, *unknown) if name in data}

    @classmethod
    def parse(cls, data: Any) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            found = error.errors(include_url=False)
        # An unknown name explains the missing one that comes with it, so it goes first.
        found.sort(key=lambda item: item["type"] != "extra_forbidden")
        first, *others = [cls._fault(item) for item in found[:_MOST_FAULTS]]
        raise InvalidRequestError(first.detail, *first.path, others=others)

    @classmethod
    def spellings(cls) -> dict[str, str]:
        """Each accepted name, with the field that it fills."""
        spellings = {}
        for name, info in cls.model_fields.items():
            alias = info.validation_alias
            choices = alias.choices if isinstance(alias, AliasChoices) else [alias or name]
            spellings.update({str(choice): name for choice in choices})
        return spellings

    @classmethod
    def _fault(cls, error: ErrorDetails) -> Fault:
        path = error["loc"]
        name = next((step for step in reversed(path) if isinstance(step, str)), None)
        subject = "The input" if name is None else quoted(name)
        if path and isinstance(path[-1], int):
            subject = f"Item {path[-1]} of {subject}"
        match error["type"]:
            case "extra_forbidden" if len(path) == 1:
                return Fault(path, cls._unknown(str(path[0])))
            case "extra_forbidden":
                return Fault(path, f"{subject} is not a field here. Remove it.")
            case "missing":
                return Fault(path, f"{subject} is required. Add it.")
            case "model_type" | "dict_type":
                return Fault(path, f"{subject} must be an object, not {quoted(error['input'])}.")
            case "value_error":
                message = str(error["ctx"]["error"])
                # A message in lower case is a predicate; one in upper case is a whole sentence.
                return Fault(path, f"{subject} {message}." if message[0].islower() else message)
        message = error["msg"].replace("Input should", "must", 1)
        if not message.startswith("must"):
            return Fault(path, f"{subject}: {message}.")
        return Fault(path, f"{subject} {message}, not {quoted(error['input'])}.")

    @classmethod
    def _unknown(cls, name: str) -> str:
        spellings = cls.spellings()
        if name in spellings:
            return f"{name!r} is another name for {spellings[name]!r}. Give only one of them."
        if not spellings:
            return f"{quoted(name)} is not known: nothing is taken here. Remove it."
        known = ", ".join(cls.model_fields)
        return f"{quoted(name)} is not known.{suggestion(name, spellings)} The names are: {known}."


def also(*names: str) -> AliasChoices:
    """For `validation_alias`: the field's own name first, then its other spellings."""
    return AliasChoices(*names)


def counted_first(most: int) -> BeforeValidator:
    """For a mapping, whose `max_length` is checked only after every one of its values."""

    def check(value: Any) -> Any:
        if isinstance(value, dict) and len(value) > most:
            raise ValueError(f"must have at most {most:,} names, not {len(value):,}")
        return value

    return BeforeValidator(check)


def fold_choice(value: Any, choices: tuple[str, ...]) -> Any:
    """Match a typed word to one of `choices`, whatever its case, hyphens and spaces."""
    if not isinstance(value, str) or value in choices:
        return value
    for choice in choices:
        if folded(choice) == folded(value):
            return choice
    raise ValueError(
        f"{quoted(value)} is not known.{suggestion(value, choices)} "
        f"The choices are: {', '.join(choices)}."
    )


def fact(description: str, example: Any) -> Any:
    """A field of a reply, with what the OpenAPI document says of it."""
    return Field(description=description, examples=[example])


def example_of(model: type[BaseModel]) -> dict[str, Any]:
    return {name: (info.examples or [None])[0] for name, info in model.model_fields.items()}
