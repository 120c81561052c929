"""The compiled recurrences of the sequential generators. Each fills `out` and moves `state` on.

No state holds an index, so no state can make a kernel read outside its arrays.
"""

from app.engine.core.arrays import Doubles, Integers, Words
from app.engine.kernels.compiler import inline, kernel
from app.engine.kernels.intrinsics import high_product, signed, word

WICHMANN_HILL_MODULI = (30269, 30307, 30323)
LECUYER_MODULI = (2147483563, 2147483399)
MRG_MODULI = (4294967087, 4294944443)
_LOW_32 = 2**32 - 1
_TWO_ARRAYS = "void(uint64[::1], uint64[::1])"


@kernel(_TWO_ARRAYS)
def hash_runs(inputs: Words, out: Words) -> None:
    """Each word from its own run of inputs, through SplitMix64's finaliser (Steele et al. 2014)."""
    run = len(inputs) // max(len(out), 1)
    for i in range(len(out)):
        z = word(0)
        for j in range(run):
            z += inputs[word(i * run + j)] + word(0x9E3779B97F4A7C15)
            z = (z ^ (z >> word(30))) * word(0xBF58476D1CE4E5B9)
            z = (z ^ (z >> word(27))) * word(0x94D049BB133111EB)
            z ^= z >> word(31)
        out[i] = z


@kernel(_TWO_ARRAYS)
def congruential(given: Words, out: Words) -> None:
    """The terms after x. An `m` of 0 stands for 2^64, and `a_over_m` is floor(2^64 a / m)."""
    x, a, c, m, a_over_m = given[0], given[1], given[2], given[3], given[4]
    mask = m - word(1)
    if m & mask == word(0):
        for i in range(len(out)):
            x = (a * x + c) & mask
            out[i] = x
        return
    for i in range(len(out)):
        # Shoup's product: the quotient is right or one short, so what is left is below 2m.
        quotient = high_product(a_over_m, x)
        whole, taken = a * x, quotient * m
        high = high_product(a, x) - high_product(quotient, m) - word(whole < taken)
        x = whole - taken
        x -= m if (high != word(0)) | (x >= m) else word(0)
        x = x - (m - c) if x >= m - c else x + c
        out[i] = x


@kernel("void(uint64[::1], float64[::1])")
def wichmann_hill(state: Words, out: Doubles) -> None:
    m1, m2, m3 = WICHMANN_HILL_MODULI
    x, y, z = state[0], state[1], state[2]
    for i in range(len(out)):
        x, y, z = word(171) * x % word(m1), word(172) * y % word(m2), word(170) * z % word(m3)
        total = signed(x) / m1 + signed(y) / m2 + signed(z) / m3
        out[i] = total - signed(total)
    state[0], state[1], state[2] = x, y, z


@inline
def _lecuyer_step(x: int, y: int) -> tuple[int, int]:
    m1, m2 = LECUYER_MODULI
    return word(40014) * x % word(m1), word(40692) * y % word(m2)


@inline
def _lecuyer_difference(x: int, y: int) -> int:
    return x - y + (word(0) if x > y else word(LECUYER_MODULI[0] - 1))


@kernel(_TWO_ARRAYS)
def lecuyer88(state: Words, out: Words) -> None:
    x, y = state[0], state[1]
    for i in range(len(out)):
        x, y = _lecuyer_step(x, y)
        out[i] = _lecuyer_difference(x, y)
    state[0], state[1] = x, y


@kernel(_TWO_ARRAYS)
def ran1(state: Words, out: Words) -> None:
    """The state is 32 slots, the last output and minstd's last term."""
    last, x = state[32], state[33]
    for i in range(len(out)):
        x = word(16807) * x % word(2**31 - 1)
        slot = (last >> word(26)) & word(31)
        last, state[slot] = state[slot], x
        out[i] = last
    state[32], state[33] = last, x


@kernel(_TWO_ARRAYS)
def ran2(state: Words, out: Words) -> None:
    """The state is 32 slots, the last output and the two components."""
    last, x, y = state[32], state[33], state[34]
    for i in range(len(out)):
        x, y = _lecuyer_step(x, y)
        slot = (last // word(67108862)) & word(31)
        last, state[slot] = _lecuyer_difference(state[slot], y), x
        out[i] = last
    state[32], state[33], state[34] = last, x, y


@kernel("void(float64[::1], float64[::1])")
def shuffle(table: Doubles, values: Doubles) -> None:
    """Bays-Durham, in place. The table ends with the last output, which picks the next slot."""
    size = len(table) - 1
    last = table[size]
    for i in range(len(values)):
        slot = min(word(signed(last * size)), word(size - 1))
        last, table[slot] = table[slot], values[i]
        values[i] = last
    table[size] = last


@kernel(_TWO_ARRAYS)
def mrg32k3a(state: Words, out: Words) -> None:
    m1, m2 = word(MRG_MODULI[0]), word(MRG_MODULI[1])
    x0, x1, x2, y0, y1, y2 = state[0], state[1], state[2], state[3], state[4], state[5]
    for i in range(len(out)):
        x0, x1, x2 = x1, x2, (word(1403580) * x1 + word(810728) * (m1 - x0)) % m1
        y0, y1, y2 = y1, y2, (word(527612) * y2 + word(1370589) * (m2 - y0)) % m2
        out[i] = x2 - y2 + (word(0) if x2 > y2 else m1)
    state[0], state[1], state[2], state[3], state[4], state[5] = x0, x1, x2, y0, y1, y2


@kernel(_TWO_ARRAYS)
def multicarry(state: Words, out: Words) -> None:
    x, y, half, low = state[0], state[1], word(16), word(0xFFFF)
    for i in range(len(out)):
        x, y = word(36969) * (x & low) + (x >> half), word(18000) * (y & low) + (y >> half)
        out[i] = ((x << half) ^ (y & low)) & word(_LOW_32)
    state[0], state[1] = x, y


@kernel(_TWO_ARRAYS)
def super_duper(state: Words, out: Words) -> None:
    x, y = state[0], state[1]
    for i in range(len(out)):
        x ^= x >> word(15)
        x, y = (x ^ (x << word(17))) & word(_LOW_32), (word(69069) * y) & word(_LOW_32)
        out[i] = x ^ y
    state[0], state[1] = x, y


@inline
def _tausworthe_step(x: int, degree: int, tap: int, step: int) -> int:
    """Move a trinomial's register, held in the top `degree` of 32 bits, on by `step` bits."""
    fed_back = (((x << word(tap)) ^ x) & word(_LOW_32)) >> word(degree - step)
    kept = x >> word(32 - degree) << word(32 - degree + step)
    return (kept & word(_LOW_32)) ^ fed_back


@kernel(_TWO_ARRAYS)
def taus2(state: Words, out: Words) -> None:
    x, y, z = state[0], state[1], state[2]
    for i in range(len(out)):
        x = _tausworthe_step(x, 31, 13, 12)
        y = _tausworthe_step(y, 29, 2, 4)
        z = _tausworthe_step(z, 28, 3, 17)
        out[i] = x ^ y ^ z
    state[0], state[1], state[2] = x, y, z


@inline
def _parity(x: int) -> int:
    x ^= x >> word(1)
    x ^= x >> word(2)
    ones = word(0x1111111111111111)
    return (((x & ones) * ones) >> word(60)) & word(1)


@kernel("uint64(uint64, uint64, int64, int64, uint64[::1])")
def shift_register(register: int, taps: int, bits: int, step: int, out: Words) -> int:
    """Words of `bits` new bits that start `step` bits apart. The newest bit is the lowest."""
    for i in range(len(out)):
        ahead = register
        for made in range(1, max(bits, step) + 1):
            ahead = (ahead << word(1)) | _parity(ahead & taps)
            if made == bits:
                out[i] = ahead & ((word(1) << word(bits)) - word(1))
            if made == step:
                register = ahead
    return register


@kernel("void(uint64[::1], int64[::1])")
def lagged_xor(terms: Words, lags: Integers) -> None:
    """Continue the first `lags[-1]` terms to the end."""
    for i in range(lags[-1], len(terms)):
        x = word(0)
        for lag in lags:
            x ^= terms[word(i - lag)]
        terms[i] = x


@kernel("int64(int64[::1], int64, int64, int64, int64, int64, int64)")
def lagged_sum(terms: Integers, s: int, r: int, sign: int, m: int, carry: int, kept: int) -> int:
    """x[i] = x[i-s] + sign (x[i-r] + carry) mod m, after `r` terms. `kept` 0 drops carries."""
    for i in range(r, len(terms)):
        x = terms[word(i - s)] + sign * (terms[word(i - r)] + carry)
        wrapped = signed(word(x) >= word(m))
        terms[i] = x - (-wrapped & (sign * m))
        carry = wrapped & kept
    return carry
