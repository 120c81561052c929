"""The generators that NumPy's bit generators serve: its own, and three Mersenne Twisters."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from app.engine.core.arrays import Doubles, Words
from app.engine.generators.declaration import ALL_SEEDS, Generator, named
from app.engine.generators.recurrence import R_SEEDS, inside_as_in_r, over, r_seed_words
from app.engine.generators.sequential import SequentialSource

_TWISTER_WORDS = 624
_TWISTER: dict[str, Any] = {
    "period": "2^19937 - 1",
    "defects": ("Each bit obeys a linear recurrence, which tests of linear complexity detect.",),
}


@dataclass(frozen=True)
class _Layout:
    """How the `state` of one kind of bit generator is written as words, and read back."""

    write: Callable[[Any], list[int]]
    read: Callable[[list[int]], dict[str, Any]]
    is_sound: Callable[[list[int]], bool]


_PCG = _Layout(
    lambda state: [*divmod(state["state"]["state"], 2**64), *divmod(state["state"]["inc"], 2**64)],
    lambda words: {"state": {"state": words[0] << 64 | words[1], "inc": words[2] << 64 | words[3]}},
    lambda words: words[3] % 2 == 1,
)
_PHILOX = _Layout(
    lambda state: [
        *state["state"]["counter"],
        *state["state"]["key"],
        *state["buffer"],
        state["buffer_pos"],
    ],
    lambda words: {
        "state": {"counter": words[:4], "key": words[4:6]},
        "buffer": words[6:10],
        "buffer_pos": words[10],
    },
    lambda words: words[10] <= 4,
)
_SFC = _Layout(
    lambda state: list(state["state"]["state"]),
    lambda words: {"state": {"state": np.array(words, np.uint64)}},
    lambda _: True,
)


class NumpySource(SequentialSource):
    levels = 2**53

    def __init__(self, bits: Any) -> None:
        self._bits = bits
        self.numpy = np.random.Generator(bits)

    def doubles(self, count: int) -> Doubles:
        return self.numpy.random(count)

    def words(self, count: int) -> Words:
        return self.numpy.integers(2**64, size=count, dtype=np.uint64)


class _Wide(NumpySource):
    """The state ends with the half of a word that NumPy may have kept for a 32-bit draw."""

    def __init__(self, kind: type, layout: _Layout, _: Any, seed: int, stream: int) -> None:
        super().__init__(kind(np.random.SeedSequence(seed, spawn_key=(stream,) if stream else ())))
        self._layout = layout

    def state(self) -> Words:
        state = self._bits.state
        words = [*self._layout.write(state), state["has_uint32"], state["uinteger"]]
        return np.array(list(map(int, words)), np.uint64)

    def is_sound(self, state: Words) -> bool:
        *words, has_half, half = state.tolist()
        return has_half <= 1 and half < 2**32 and self._layout.is_sound(words)

    def adopt(self, state: Words) -> None:
        *words, has_half, half = state.tolist()
        self._bits.state |= self._layout.read(words) | {"has_uint32": has_half, "uinteger": half}


class _Twister(NumpySource):
    """The state is the 624 words, and how many of them are spent."""

    def __init__(self, words: Sequence[int]) -> None:
        super().__init__(np.random.MT19937(0))
        self.adopt(np.array([*words, _TWISTER_WORDS], np.uint64))

    def state(self) -> Words:
        state = self._bits.state["state"]
        return np.append(state["key"], state["pos"]).astype(np.uint64)

    def is_sound(self, state: Words) -> bool:
        # Only the top bit of the first word enters the recurrence.
        alive = state[0] >= 2**31 or state[1:-1].any()
        return bool(alive and state.max() < 2**32 and state[-1] <= _TWISTER_WORDS)

    def adopt(self, state: Words) -> None:
        *key, spent = state.tolist()
        self._bits.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": spent}}


class _TwisterOfR(_Twister):
    levels = 2**32

    def doubles(self, count: int) -> Doubles:
        return inside_as_in_r(over(self._bits.random_raw(count), 2**32))


def _legacy_twister(seed: int) -> _Twister:
    state: Any = np.random.RandomState(seed % 2**32).get_state(legacy=False)
    return _Twister(state["state"]["key"].tolist())


def _wide(name: str, kind: type, layout: _Layout, origin: str, period: str) -> Generator:
    return Generator(
        name, origin, period, partial(_Wide, kind, layout), lambda _: ALL_SEEDS, splits=True
    )


GENERATORS = [
    _wide("pcg64", np.random.PCG64, _PCG, "O'Neill 2014; NumPy's default_rng(seed)", "2^128"),
    _wide("pcg64dxsm", np.random.PCG64DXSM, _PCG, "O'Neill's DXSM; NumPy's PCG64DXSM", "2^128"),
    _wide(
        "philox",
        np.random.Philox,
        _PHILOX,
        "Philox4x64-10 (Salmon, Moraes, Dror and Shaw 2011); NumPy's Philox",
        "2^258",
    ),
    _wide(
        "sfc64",
        np.random.SFC64,
        _SFC,
        "Doty-Humphrey's Small Fast Chaotic generator; NumPy's SFC64",
        "At least 2^64, and about 2^255 on average",
    ),
    named(
        "mt19937",
        _legacy_twister,
        range(2**32),
        origin="Matsumoto and Nishimura 1998; NumPy's RandomState(seed).random_sample()",
        **_TWISTER,
    ),
    named(
        "python_mt19937",
        lambda seed: _Twister(random.Random(seed).getstate()[1][:_TWISTER_WORDS]),
        ALL_SEEDS,
        origin="Matsumoto and Nishimura 1998; Python's random.Random(seed).random()",
        **_TWISTER,
    ),
    named(
        "r_mersenne_twister",
        lambda seed: _TwisterOfR(r_seed_words(seed, 1 + _TWISTER_WORDS)[1:]),
        R_SEEDS,
        origin="Matsumoto and Nishimura 1998; R's default, set.seed(seed) and runif()",
        **_TWISTER,
    ),
]
