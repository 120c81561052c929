"""Methods that give another system's very values: NumPy's `Generator`, and R's `rnorm`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.engine.arrays import Array, Doubles
from app.engine.catalogue import method
from app.engine.distributions.beta import Beta
from app.engine.distributions.binomial import Binomial
from app.engine.distributions.exponential import Exponential
from app.engine.distributions.gamma import Gamma
from app.engine.distributions.normal import Normal
from app.engine.distributions.permutation import Permutation
from app.engine.distributions.poisson import Poisson
from app.engine.errors import InapplicableMethodError
from app.engine.kernels.wichura import normal_quantiles
from app.engine.numbers import largest
from app.engine.sampler import Expected, Sampler
from app.engine.uniform import numpy_backed
from app.engine.uniform.lanes import Lanes
from app.engine.uniform.sequential import BELOW_ONE, SequentialLanes

NUMPY = "numpy"
# NumPy counts in doubles, and the tests of its rejection lose their accuracy well before 2^53.
_LARGEST_COUNT = 10**12
_LARGEST_SHAPE = 1e300
_R_SCALE = 2.0**27


def _numpy_method(
    valid: str = "all parameters", *, takes_lists: bool = True, **facts: Any
) -> Callable[[Any], Any]:
    return method(
        NUMPY,
        source="NumPy's Generator, in the version that is installed",
        cost="as in NumPy",
        valid=f"{valid}, on NumPy's generators",
        quick=True,
        takes_lists=takes_lists,
        **facts,
    )


def _by_numpy(
    draw: Callable[[np.random.Generator, Lanes], Any], nanoseconds: float = 5.0
) -> Sampler:
    def on_its_generator(lanes: Lanes) -> Array:
        source = lanes.source if isinstance(lanes, SequentialLanes) else None
        if not isinstance(source, numpy_backed.NumpySource):
            names = ", ".join(each.name for each in numpy_backed.GENERATORS)
            raise InapplicableMethodError(
                f"The method {NUMPY!r} runs only on NumPy's generators: {names}. For the values "
                "of default_rng(seed), set 'generator' to 'pcg64'.",
                "method",
            )
        values: Array = draw(source.numpy, lanes)
        return values

    return Sampler(on_its_generator, nanoseconds=nanoseconds)


def _located(name: str, loc: Any, *parameters: Any, scale: Any = 1) -> Sampler:
    return _by_numpy(
        lambda numpy, lanes: (
            lanes.own(loc)
            + lanes.own(scale) * getattr(numpy, name)(*map(lanes.own, parameters), size=lanes.size)
        )
    )


@_numpy_method()
def numpy_normal(law: Normal) -> Sampler:
    """NumPy's own `Generator.normal`."""
    return _located("normal", 0, law.mean, law.sd)


@_numpy_method()
def numpy_exponential(law: Exponential) -> Sampler:
    """NumPy's own `Generator.exponential`."""
    return _located("exponential", law.loc, law.scale)


@_numpy_method()
def numpy_gamma(law: Gamma) -> Sampler:
    """NumPy's own `Generator.gamma`."""
    return _located("gamma", law.loc, law.a, law.scale)


@_numpy_method(
    "shapes up to 1e300",
    objection=lambda law: (
        "the sum of its gammas could overflow"
        if max(largest(law.a), largest(law.b)) > _LARGEST_SHAPE
        else None
    ),
)
def numpy_beta(law: Beta) -> Sampler:
    """NumPy's own `Generator.beta`."""
    return _located("beta", law.loc, law.a, law.b, scale=law.scale)


@_numpy_method(
    "mean up to 1e12",
    objection=lambda law: "its mean is over 1e12" if largest(law.mean) > _LARGEST_COUNT else None,
)
def numpy_poisson(law: Poisson) -> Sampler:
    """NumPy's own `Generator.poisson`."""
    return _located("poisson", law.loc, law.mean)


@_numpy_method(
    "n up to 1e12",
    objection=lambda law: "its n is over 1e12" if largest(law.n) > _LARGEST_COUNT else None,
)
def numpy_binomial(law: Binomial) -> Sampler:
    """NumPy's own `Generator.binomial`."""
    return _located("binomial", law.loc, law.n, law.p)


@_numpy_method(takes_lists=False)
def numpy_permutation(law: Permutation) -> Sampler:
    """NumPy's own `Generator.permutation`, once for each variate."""

    def draw(numpy: np.random.Generator, lanes: Lanes) -> Array:
        decks = np.tile(np.arange(law.size), (lanes.size, 1))
        return law.items_at(numpy.permuted(decks, axis=1, out=decks))

    return _by_numpy(draw, 5.0 + 2 * law.size)


@method(
    "r_inversion",
    source="R's rnorm; Wichura 1988",
    cost="2 uniforms",
    takes_lists=True,
    quick=True,
)
def r_inversion(law: Normal) -> Sampler:
    """Inversion of one uniform's top 27 bits, refined by a second, as R does by default."""

    def draw(lanes: Lanes) -> Doubles:
        coarse, fine = lanes.uniforms(2)
        # The sum can round to 1, where R would give infinity.
        z = np.minimum((np.floor(_R_SCALE * coarse) + fine) / _R_SCALE, BELOW_ONE)
        normal_quantiles(z)
        values: Doubles = lanes.own(law.mean) + lanes.own(law.sd) * z
        return values

    return Sampler(draw, Expected(uniforms=2), nanoseconds=25.0)
