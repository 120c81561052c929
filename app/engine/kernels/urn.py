"""Pólya's urn, in which each ball that is drawn goes back with another of its colour."""

from app.engine.core.arrays import Doubles, Integers
from app.engine.kernels.compiler import kernel
from app.engine.kernels.intrinsics import signed, word


@kernel("void(f8[::1], i8[::1], f8[:, ::1], f8[:, ::1], i8[::1], i8[:, ::1])")
def polya_counts(
    cumulative: Doubles,
    guide: Integers,
    steps: Doubles,
    uniforms: Doubles,
    drawn: Integers,
    out: Integers,
) -> None:
    """Each draw is one of the first balls, or else a copy of an earlier draw.

    A row of `steps` has the chance of the first, its reciprocal, and the urn's weight. `guide` says
    where to start a search of the first balls' `cumulative` shares. `out` holds zeros.
    """
    for lane in range(len(out)):
        for t in range(len(steps)):
            u, chance = uniforms[lane, t], steps[t, 0]
            is_fresh = u < chance
            # Both are worked out, since a branch here can't be foreseen.
            share = min(u * steps[t, 1], 1.0 - 2.0**-53) if is_fresh else 0.0
            colour = guide[word(signed(share * len(guide)))]
            while cumulative[word(colour)] <= share:
                colour += 1
            earlier = drawn[word(signed(max(min((u - chance) * steps[t, 2], t - 1.0), 0.0)))]
            drawn[t] = colour if is_fresh else earlier
        for t in range(len(steps)):
            out[lane, word(drawn[t])] += 1
