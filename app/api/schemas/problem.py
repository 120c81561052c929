"""The shape of an error."""

from typing import Any

from pydantic import BaseModel, Field


class FieldProblem(BaseModel):
    """What is wrong with one field."""

    pointer: str = Field(description="A JSON Pointer to the field.", examples=["/params/sd"])
    detail: str = Field(
        description="What to change.",
        examples=["'sd' must be a finite number that is at least 0, not -1."],
    )


class Problem(BaseModel):
    """An RFC 9457 problem."""

    type: str = Field(
        description="The kind of problem. It is stable, so programs may branch on it.",
        examples=["urn:variate:problem:invalid-request"],
    )
    title: str = Field(description="The kind, in words.", examples=["The request is not valid"])
    status: int = Field(description="The HTTP status.", examples=[422])
    detail: str = Field(
        description="What is wrong, and what to change.",
        examples=["'sd' must be a finite number that is at least 0, not -1."],
    )
    errors: list[FieldProblem] = Field(description="One entry for each bad field.")
    suggestions: list[dict[str, Any]] = Field(
        default_factory=list,
        description="Whole request bodies that work, one for each thing that may have been meant.",
        examples=[[{"distribution": "gamma(shape=2, rate=3)"}]],
    )
