"""How to read an uploaded file."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field, PlainValidator

from app.engine.core.fields import Fields
from app.engine.core.numbers import Number
from app.files.reading.options import Hints

_YES, _NO = ("true", "yes", "first"), ("false", "no", "none")


def typed_number(text: Any) -> Any:
    """A query has only text. What is not a number is left for the field's own check to refuse."""
    try:
        return float(text)
    except (TypeError, ValueError):
        return text


def _header(given: Any) -> bool | int | None:
    text = str(given).strip().lower()
    if given is None or text in _YES + _NO:
        return None if given is None else text in _YES
    # To a pandas user 0 is the first line, and to others it is "no".
    if not (text.isascii() and text.isdecimal() and len(text) < 10 and int(text)):
        raise ValueError("must be true, false, or the header's line, counted from 1")
    return int(text)


Line: TypeAlias = Annotated[
    int, Number(minimum=1, maximum=10**9, whole=True), BeforeValidator(typed_number)
]


class FileQuery(Fields):
    """Where a file's numbers are. Each field is needed only where the file leaves it open."""

    column: str | None = Field(
        None,
        description="The column's name in any case or spacing, or its place from 1. Needed only "
        "where several columns hold numbers.",
        examples=["value"],
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark, for a file that leaves it open.", examples=["point"]
    )
    encoding: str | None = Field(
        None, description="The text encoding, for a file that leaves it open.", examples=["utf-8"]
    )
    header: Annotated[bool | int | None, PlainValidator(_header, json_schema_input_type=str)] = (
        Field(
            None,
            description="`true` or `false` for whether a table has a header, or the header's line "
            "from 1.",
            examples=["true"],
        )
    )
    missing: str | None = Field(
        None,
        max_length=1000,
        description="Numbers or words that stand for a missing value, separated by commas. With "
        "`none`, a code such as -999 is read as a value.",
        examples=["-999"],
    )
    last_line: Line | None = Field(
        None,
        description="The last line of data. No line down to it is taken for a total or a footnote.",
        examples=[1000],
    )
    sheet: str | None = Field(
        None,
        description="A workbook's sheet, or an archive's file, by name or by its place from 1.",
        examples=[None],
    )

    def hints(self) -> Hints:
        return Hints(**{name: getattr(self, name) for name in FileQuery.model_fields})
