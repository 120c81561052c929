"""The counts of a column of text."""

import json

import numpy as np

from app.engine.core.arrays import Array, Integers
from app.engine.core.distribution import Label
from app.summary.report import LabelSummary

MOST_LABELS = 1_000


class LabelColumn:
    def __init__(self, labels: tuple[Label, ...]) -> None:
        self._labels, self._counts = labels, np.zeros(len(labels), np.int64)

    def measure(self, codes: Array, start: int) -> tuple[Integers, Integers]:
        """The labels that one chunk has, and their counts."""
        if len(self._labels) > len(codes):
            return np.unique(codes, return_counts=True)
        counts = np.bincount(codes)
        return np.arange(len(counts)), counts

    def add(self, part: tuple[Integers, Integers]) -> None:
        self._counts[part[0]] += part[1]

    def report(self) -> LabelSummary:
        commonest = np.argsort(-self._counts, kind="stable")[:MOST_LABELS]
        labels = [self._labels[code] for code in commonest]
        names = list(map(str, labels))
        if len(set(names)) < len(names):
            # Only quotes can tell the text "1" from the number 1.
            names = [json.dumps(label, ensure_ascii=False) for label in labels]
        counts = self._counts[commonest].tolist()
        return LabelSummary(
            counts=dict(zip(names, counts, strict=True)),
            others=int(self._counts.sum()) - sum(counts),
        )
