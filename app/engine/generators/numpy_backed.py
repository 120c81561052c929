"""The generators that NumPy's bit generators serve: its own, and three Mersenne Twisters."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from app.engine.core.arrays import Array, Doubles, Words
from app.engine.generators.declaration import LONG_SEEDS, Generator, named
from app.engine.generators.recurrence import R_SEEDS, inside_as_in_r, over, r_seed_words
from app.engine.generators.sequential import SequentialSource

_TWISTER_WORDS = 624
# The polar method gives at most sqrt(-2 log r), and its r is at least 2^-104.
_LARGEST_GAUSSIAN = 12.1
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


class RandomState(np.random.RandomState):
    def permuted(self, rows: Array, axis: Literal[1], out: Array) -> Array:
        """`Generator.permuted` of a matrix's rows, as a loop over `permutation` gives it."""
        out[:] = rows
        for row in out:
            self.shuffle(row)
        return out


class LegacyTwister(_Twister):
    """`RandomState` makes Gaussians in pairs. While it holds one back, the state has two more
    words: 1, and the Gaussian's bits.
    """

    def __init__(self, seed: int) -> None:
        bits = np.random.MT19937(0)
        NumpySource.__init__(self, bits)
        self.random_state = RandomState(bits)
        self.random_state.seed(seed % 2**32)

    def state(self) -> Words:
        legacy: Any = self.random_state.get_state(legacy=False)
        held = [1, np.float64(legacy["gauss"]).view(np.uint64)] if legacy["has_gauss"] else []
        return np.append(super().state(), np.array(held, np.uint64))

    def restore(self, state: Words) -> None:
        # The check of a state's length goes by the present one's.
        self._hold(state[_TWISTER_WORDS + 1 :])
        super().restore(state)

    def is_sound(self, state: Words) -> bool:
        words, held = np.split(state, [_TWISTER_WORDS + 1])
        if len(held) and not (held[0] == 1 and abs(held[1].view(np.float64)) <= _LARGEST_GAUSSIAN):
            return False
        return super().is_sound(words)

    def adopt(self, state: Words) -> None:
        words, held = np.split(state, [_TWISTER_WORDS + 1])
        super().adopt(words)
        self._hold(held)

    def _hold(self, held: Words) -> None:
        gauss = {"has_gauss": 1, "gauss": held[1].view(np.float64)} if len(held) == 2 else {}
        self.random_state.set_state(self._bits.state | {"has_gauss": 0, "gauss": 0.0} | gauss)


def _wide(name: str, kind: type, layout: _Layout, origin: str, period: str) -> Generator:
    return Generator(
        name, origin, period, partial(_Wide, kind, layout), lambda _: LONG_SEEDS, splits=True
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
        LegacyTwister,
        range(2**32),
        origin="Matsumoto and Nishimura 1998; NumPy's RandomState(seed).random_sample()",
        **_TWISTER,
    ),
    named(
        "python_mt19937",
        lambda seed: _Twister(random.Random(seed).getstate()[1][:_TWISTER_WORDS]),
        LONG_SEEDS,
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
