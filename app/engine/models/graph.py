"""Which names depend on which."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

Item = TypeVar("Item")


class CycleError(Exception):
    def __init__(self, names: list[str]) -> None:
        # Each uses the next, and the last uses the first.
        self.names = names


def in_order(wanted: Iterable[str], uses: Mapping[str, Sequence[str]]) -> list[str]:
    """These names and all that they use, each after what it uses. Lines' order plays no part."""
    ordered: dict[str, None] = {}
    # The chain of names that is being followed, each with those that it has still to visit.
    chain = {"": sorted(wanted, reverse=True)}
    while chain:
        name = next(reversed(chain))
        if not chain[name]:
            del chain[name]
            ordered[name] = None
        elif (used := chain[name].pop()) in chain:
            names = list(chain)
            raise CycleError(names[names.index(used) :])
        elif used not in ordered:
            chain[used] = sorted(uses[used], reverse=True)
    return list(ordered)[:-1]


def connected(items: Sequence[Item], names: Callable[[Item], Iterable[str]]) -> list[list[Item]]:
    """The items in groups, so that any two that share a name are together. Each keeps its order."""
    parents = list(range(len(items)))

    def root(index: int) -> int:
        while parents[index] != index:
            parents[index] = parents[parents[index]]
            index = parents[index]
        return index

    holders: dict[str, int] = {}
    for index, item in enumerate(items):
        for name in names(item):
            parents[root(holders.setdefault(name, index))] = root(index)
    groups: dict[int, list[Item]] = {}
    for index, item in enumerate(items):
        groups.setdefault(root(index), []).append(item)
    return list(groups.values())
