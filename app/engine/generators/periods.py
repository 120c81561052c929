"""The number theory that gives the period of a user's constants."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

from app.engine.core.budget import checkpoint
from app.engine.generators.sequential import Congruence

# As Miller-Rabin bases, these decide every number below 3e23.
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
_LARGEST_FACTORED_DEGREE = 64


def _is_prime(n: int) -> bool:
    """For an `n` above 1 that no small prime divides."""
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    odd = (n - 1) >> twos
    return all(
        pow(base, odd, n) == 1 or any(pow(base, odd << k, n) == n - 1 for k in range(twos))
        for base in _SMALL_PRIMES
    )


def _divisor(n: int) -> int:
    """A proper divisor of a composite, by Pollard's rho: about n^(1/4) steps."""
    for shift in range(1, n):
        slow, fast, found = 2, 2, 1
        while found == 1:
            checkpoint()
            slow = (slow * slow + shift) % n
            fast = ((fast * fast + shift) ** 2 + shift) % n
            found = math.gcd(slow - fast, n)
        if found != n:
            return found
    raise ArithmeticError(f"{n} is prime.")


@lru_cache(maxsize=1024)
def prime_factors(n: int) -> frozenset[int]:
    if n == 1:
        return frozenset()
    small = next((prime for prime in _SMALL_PRIMES if n % prime == 0), None)
    if small is not None:
        return prime_factors(n // small) | {small}
    if _is_prime(n):
        return frozenset({n})
    divisor = _divisor(n)
    return prime_factors(divisor) | prime_factors(n // divisor)


def _least_period(multiple: int, primes: Iterable[int], returns: Callable[[int], bool]) -> int:
    for prime in primes:
        while multiple % prime == 0 and returns(multiple // prime):
            multiple //= prime
    return multiple


@lru_cache(maxsize=1024)
def congruential_period(congruence: Congruence, x: int) -> int:
    """The length of the cycle through x, where a > 1 is coprime to m."""
    a, c, m = congruence

    def returns(steps: int) -> bool:
        geometric_sum = (pow(a, steps, m * (a - 1)) - 1) // (a - 1)
        return geometric_sum * ((a - 1) * x + c) % m == 0

    # Modulo each prime power p^k in m, the period divides p^k (p - 1).
    primes = prime_factors(m)
    multiple = m * math.prod(prime - 1 for prime in primes)
    return _least_period(multiple, primes.union(*(prime_factors(p - 1) for p in primes)), returns)


def _power_of_x(exponent: int, lags: tuple[int, ...]) -> int:
    """x^exponent modulo the recurrence's polynomial over GF(2), with a bit for each coefficient."""
    degree, power = lags[-1], 1
    for digit in f"{exponent:b}":
        checkpoint()
        # Squaring spreads the coefficients out, as reading binary digits in base 4 does.
        power = int(f"{power:b}", 4) << int(digit)
        while excess := power >> degree:
            power ^= excess << degree
            for lag in lags:
                power ^= excess << (degree - lag)
    return power


@lru_cache(maxsize=1024)
def may_be_primitive(lags: tuple[int, ...]) -> bool:
    """Whether the XOR of the bits at these ascending lags can have the period 2^degree - 1.

    The answer is exact up to degree 64, and wherever 2^degree - 1 is prime. Elsewhere, True says
    only that the period divides that number.
    """
    degree = lags[-1]
    if len(lags) == 2:
        # The reciprocal trinomial has the same period, and with the longer lag reduces faster.
        lags = (max(lags[0], degree - lags[0]), degree)
    full = 2**degree - 1
    primes = prime_factors(full) if degree <= _LARGEST_FACTORED_DEGREE else ()
    return _power_of_x(full, lags) == 1 and all(_power_of_x(full // p, lags) != 1 for p in primes)


def period_warning(period: int) -> str:
    return f"With these constants and this seed, the generator repeats after {period:,} outputs."
