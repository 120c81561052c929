"""The catalogue's entries."""

from typing import Any

from pydantic import BaseModel, Field


class MethodEntry(BaseModel):
    """A sampling algorithm, for one class of distributions."""

    name: str = Field(description="The value for `method`.", examples=["ziggurat"])
    summary: str = Field(description="How it works.", examples=["Rejection from layers."])
    source: str = Field(description="Author and year.", examples=["Marsaglia and Tsang 2000"])
    cost: str = Field(description="The theoretical cost of a variate.", examples=["1.0019 trials"])
    valid: str = Field(description="Where it applies.", examples=["all parameters"])
    exact: bool = Field(description="False for an approximation.", examples=[True])
    takes_lists: bool = Field(description="Whether parameters may be lists.", examples=[True])
    options: dict[str, Any] = Field(description="A JSON Schema of `options`.", examples=[{}])


class MethodListing(BaseModel):
    """A method's name, and each algorithm that goes by it."""

    name: str = Field(description="The value for `method`.", examples=["ziggurat"])
    distributions: list[str] = Field(
        description="The distributions that have it.", examples=[["normal"]]
    )
    variants: list["MethodVariant"] = Field(description="One for each class of distributions.")


class MethodVariant(MethodEntry):
    """A method, with the distributions that it serves."""

    distributions: list[str] = Field(
        description="The distributions that it serves.", examples=[["normal"]]
    )


class DistributionListing(BaseModel):
    """A distribution, in brief."""

    name: str = Field(description="The value for `distribution`.", examples=["normal"])
    aliases: list[str] = Field(description="Its other names.", examples=[["gaussian"]])
    summary: str = Field(
        description="What it is.", examples=["The normal (Gaussian) distribution."]
    )
    kind: str = Field(description="`continuous`, `discrete` or `other`.", examples=["continuous"])


class SpellingsEntry(BaseModel):
    """The other ways to write a distribution's parameters."""

    positional: list[list[str]] = Field(
        description="What arguments without names mean. Where orders differ, name the arguments.",
        examples=[[["shape", "scale"], ["shape", "rate"]]],
    )
    aliases: dict[str, list[str]] = Field(
        description="Each parameter's other names.", examples=[{"shape": ["alpha", "k"]}]
    )
    estimates: list[str] = Field(
        description="What may be given in place of parameters.", examples=[["mean and sd"]]
    )
    relatives: list[str] = Field(
        description="Distributions whose parameters this name takes too.", examples=[[]]
    )
    libraries: dict[str, list[str]] = Field(
        description="The calls of other libraries that are understood as this distribution.",
        examples=[{"R": ["rgamma(n, shape, rate, scale)"]}],
    )


class DistributionEntry(DistributionListing):
    """A distribution, in full."""

    params: dict[str, Any] = Field(description="A JSON Schema of `params`.", examples=[{}])
    spellings: SpellingsEntry = Field(description="The other ways to write its parameters.")
    methods: list[MethodEntry] = Field(description="Its methods, the example's default first.")
    faster_method: str | None = Field(
        None,
        description="Where the default is slow, a `method` that draws large samples faster.",
        examples=["table"],
    )
    example: dict[str, Any] = Field(
        description="A request that works.", examples=[{"distribution": "normal", "n": 5}]
    )


class GeneratorEntry(BaseModel):
    """A uniform generator. None is for cryptography."""

    name: str = Field(description="The value for `generator`.", examples=["philox4x32"])
    origin: str = Field(description="Where it comes from.", examples=["Salmon et al. 2011"])
    period: str = Field(description="The length of its sequence.", examples=["2^128"])
    defects: list[str] = Field(description="Its known defects.", examples=[[]])
    weak: bool = Field(description="Whether a draw from it gets a warning.", examples=[False])
    splits: bool = Field(description="Whether it has streams, and can spawn.", examples=[True])
    params: dict[str, Any] = Field(description="A JSON Schema of its constants.", examples=[{}])
    example: dict[str, Any] = Field(description="`generator_params` that work.", examples=[{}])
