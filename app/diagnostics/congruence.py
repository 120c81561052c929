"""What the constants of a congruential generator imply: its period, and its lattice."""

import math

from app.diagnostics.report import CongruenceReport
from app.diagnostics.spectral import spectral_test
from app.engine.generators.periods import congruential_period, prime_factors
from app.engine.generators.sequential import Congruence


def congruence_report(congruence: Congruence) -> CongruenceReport:
    is_full, note = _mixed(*congruence) if congruence.c else _multiplicative(congruence)
    spectral = spectral_test(*congruence)
    return CongruenceReport(full_period=is_full, period_note=note, spectral=spectral)


def _mixed(a: int, c: int, m: int) -> tuple[bool, str]:
    """Hull and Dobell's three conditions."""
    faults = {
        "c and m have a common factor": math.gcd(c, m) > 1,
        "a prime factor of m does not divide a - 1": any((a - 1) % p for p in prime_factors(m)),
        "4 divides m but not a - 1": m % 4 == 0 and a % 4 != 1,
    }
    found = [fault for fault, is_there in faults.items() if is_there]
    if found:
        return False, f"The period is less than m = {m:,}: {'; '.join(found)}."
    return True, f"The period is m = {m:,} from every seed."


def _multiplicative(congruence: Congruence) -> tuple[bool, str]:
    period, longest = congruential_period(congruence, 1), _carmichael(congruence.m)
    return period == longest, (
        f"The period is {period:,} from a state with no factor in common with m. With c = 0 the "
        f"longest possible is {longest:,}."
    )


def _carmichael(m: int) -> int:
    """The greatest order that any multiplier has modulo m."""
    orders = []
    for prime in prime_factors(m):
        power = math.gcd(m, prime ** m.bit_length())
        orders.append(power // 4 if power % 8 == 0 else power // prime * (prime - 1))
    return math.lcm(*orders)
