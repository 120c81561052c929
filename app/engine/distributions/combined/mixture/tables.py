"""A mixture of models: each row comes whole from one of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from app.engine.bases.column import Column
from app.engine.catalogue.resolve import Resolved
from app.engine.core.arrays import Doubles, Ragged, Table
from app.engine.core.distribution import Distribution
from app.engine.core.errors import InvalidRequestError
from app.engine.core.names import quoted
from app.engine.distributions.combined.mixture.functions import Mixture
from app.engine.formulas.items import Kind, common_kind


class TableMixture(Mixture):
    columns: dict[str, Distribution]

    def __init__(self, components: Sequence[Resolved], weights: Doubles) -> None:
        super().__init__([each.dist for each in components], weights, components)
        if self.has_negative_weights:
            raise InvalidRequestError("A mixture of models takes no negative weight.", "weights")
        tables = [each.dist.columns or {} for each in components]
        self.columns = {}
        for name in dict.fromkeys(name for table in tables for name in table):
            kinds = [Kind.of(table[name]) for table in tables if name in table]
            kind = common_kind(kinds) if len(kinds) == len(tables) else None
            if kind is None:
                raise InvalidRequestError(
                    f"The models differ in the column {quoted(name)}. Give each the same outputs, "
                    "with values of the same kind.",
                    "components",
                )
            self.columns[name] = Column(kind)

    def as_own(self, index: int, table: Table) -> Table:
        """A component's rows, with the mixture's types and its codes for labels."""

        def column(name: str, own: Distribution) -> Any:
            values = table.columns[name]
            if isinstance(values, Ragged):
                return values
            if own.labels is None:
                return np.asarray(values, own.dtype)
            codes = {label: code for code, label in enumerate(own.labels)}
            return np.array([codes[x] for x in self.dists[index].columns[name].labels])[values]

        return Table({name: column(name, own) for name, own in self.columns.items()})
