"""The sampling functions of NumPy, SciPy, PyTorch and Python's own `random`."""

from typing import Any

from scipy import special, stats

from app.engine.catalogue.libraries.signature import (
    Row,
    Signature,
    below,
    chosen,
    from_zero,
    mode_last,
    shuffled,
    signatures,
    softmax,
)


def _choice(a: Any, size: Any = None, replace: Any = True, p: Any = None) -> dict[str, Any]:
    return chosen(a, 0, 1 if size is None and not replace else size, replace, p)


def _of_shape(**lengths: int) -> dict[str, Any]:
    size = 1
    for length in lengths.values():
        size *= int(length)
    return {"fields": {"n": size} if lengths else {}}


def _last_takes_the_rest(n: Any, pvals: Any) -> dict[str, Any]:
    """NumPy ignores the last chance, where chances here are scaled to add up to 1."""
    if isinstance(pvals, list) and abs(sum(pvals) - 1) > 1e-9:
        pvals = [*pvals[:-1], 1 - sum(pvals[:-1])]
    return {"n": n, "pvals": pvals}


_NUMPY: dict[str, Row] = {
    "beta": ("beta", "a b"),
    "binomial": ("binomial", "n p"),
    "chisquare": ("chi_squared", "df"),
    "dirichlet": ("dirichlet", "alpha"),
    "exponential": ("exponential", "scale"),
    "f": ("f", "dfnum:dfn dfden:dfd"),
    "gamma": ("gamma", "shape scale"),
    "geometric": ("geometric", "p"),
    "gumbel": ("gumbel_r", "loc scale"),
    "hypergeometric": ("hypergeometric", "ngood nbad nsample"),
    "laplace": ("laplace", "loc scale"),
    "logistic": ("logistic", "loc scale"),
    "lognormal": ("lognormal", "mean:meanlog sigma:sdlog"),
    "logseries": ("logser", "p"),
    "multinomial": ("multinomial", "n pvals", _last_takes_the_rest),
    "multivariate_hypergeometric": ("multivariate_hypergeom", "colors:m nsample:n"),
    "multivariate_normal": ("multivariate_normal", "mean cov"),
    "negative_binomial": ("negative_binomial", "n p"),
    "noncentral_chisquare": ("ncx2", "df nonc:nc"),
    "noncentral_f": ("ncf", "dfnum:dfn dfden:dfd nonc:nc"),
    "normal": ("normal", "loc:mean scale:sd"),
    "pareto": ("lomax", "a:c"),
    "poisson": ("poisson", "lam:mean", lambda mean=1: {"mean": mean}),
    "power": ("powerlaw", "a"),
    "random random_sample ranf": ("uniform", ""),
    "rayleigh": ("rayleigh", "scale"),
    "standard_cauchy": ("cauchy", ""),
    "standard_exponential": ("exponential", ""),
    "standard_gamma": ("gamma", "shape"),
    "standard_normal": ("normal", ""),
    "standard_t": ("student_t", "df"),
    "triangular": ("triangular", "left:low mode right:high"),
    "uniform": ("uniform", "low high"),
    "vonmises": ("vonmises", "mu:loc kappa"),
    "wald": ("inverse_gaussian", "mean! scale:shape!"),
    "weibull": ("weibull", "a:shape"),
    "zipf": ("zipf", "a"),
    "randint": ("randint", "low high", below),
    "random_integers": (
        "discrete_uniform",
        "low high",
        lambda low, high=None: (
            {"low": 1, "high": low} if high is None else {"low": low, "high": high}
        ),
    ),
}
# Their sample size is not the last argument, or is not one argument.
_NUMPY_OTHERS: dict[str, Row] = {
    "integers": ("randint", "low high size:#size * endpoint", below),
    "choice": ("categorical", "a size replace p", _choice),
    "permutation shuffle": ("permutation", "x!", shuffled),
    "rand": ("uniform", "d0 d1 d2", _of_shape),
    "randn": ("normal", "d0 d1 d2", _of_shape),
}
NUMPY = [*signatures("NumPy", _NUMPY, "{} size:#size"), *signatures("NumPy", _NUMPY_OTHERS)]

_SCIPY_VECTORS: dict[str, Row] = {
    "dirichlet": ("dirichlet", "alpha"),
    "invwishart": ("inverse_wishart", "df scale"),
    "multinomial": ("multinomial", "n p"),
    "multivariate_normal": ("multivariate_normal", "mean cov"),
    "multivariate_t": ("multivariate_t", "loc shape df", lambda df=1, **rest: rest | {"df": df}),
    "ortho_group": ("ortho_group", "dim"),
    "uniform_direction": ("sphere", "dim"),
    "vonmises_fisher": ("vonmises_fisher", "mu kappa"),
    "wishart": ("wishart", "df scale"),
}


def scipy_signatures() -> list[Signature]:
    table = dict(_SCIPY_VECTORS)
    for name, family in vars(stats).items():
        if isinstance(family, stats.rv_continuous | stats.rv_discrete):
            last = "loc scale" if isinstance(family, stats.rv_continuous) else "loc"
            table[name] = (name, f"{(family.shapes or '').replace(',', ' ')} {last}")
    return signatures("SciPy", table, "{} size:#size random_state:#seed")


def is_positive_in_scipy(name: str) -> bool:
    """Whether it is a continuous family whose standard form starts at 0."""
    family = getattr(stats, name, None)
    return isinstance(family, stats.rv_continuous) and family.a == 0


def _failures_and_successes_swapped(n: Any, p: Any = None, logits: Any = None) -> dict[str, Any]:
    return {"n": n, "p": 1 - p if logits is None else float(special.expit(-logits))}


def _one_trial(n: Any = 1, **chances: Any) -> dict[str, Any]:
    return {"n": n} | chances


_TORCH: dict[str, Row] = {
    "Bernoulli": ("bernoulli", "probs:p * logits"),
    "Beta": ("beta", "concentration1:a concentration0:b"),
    "Binomial": ("binomial", "total_count:n probs:p * logits", _one_trial),
    "Categorical": ("categorical", "probs:weights"),
    "Categorical/2": ("categorical", "* logits!", lambda logits: {"weights": softmax(logits)}),
    "Cauchy": ("cauchy", "loc scale"),
    "Chi2": ("chi_squared", "df"),
    "Dirichlet": ("dirichlet", "concentration:alpha"),
    "Exponential": ("exponential", "rate"),
    "FisherSnedecor": ("f", "df1 df2"),
    "Gamma": ("gamma", "concentration:shape rate"),
    "Geometric": ("geometric", "probs:p", from_zero),
    "Gumbel": ("gumbel_r", "loc scale"),
    "HalfCauchy": ("halfcauchy", "scale"),
    "HalfNormal": ("halfnorm", "scale"),
    "InverseGamma": ("inverse_gamma", "concentration:shape rate:scale"),
    "Laplace": ("laplace", "loc scale"),
    "LogNormal": ("lognormal", "loc:meanlog scale:sdlog"),
    "Multinomial": ("multinomial", "total_count:n probs:p", _one_trial),
    "MultivariateNormal": ("multivariate_normal", "loc:mean covariance_matrix:cov"),
    "NegativeBinomial": (
        "negative_binomial",
        "total_count:n probs:p * logits",
        _failures_and_successes_swapped,
    ),
    "Normal": ("normal", "loc:mean scale:sd"),
    "Pareto": ("pareto", "scale alpha:b"),
    "Poisson": ("poisson", "rate:mean"),
    "StudentT": ("student_t", "df loc scale"),
    "Uniform": ("uniform", "low high"),
    "VonMises": ("vonmises", "loc concentration:kappa"),
    "Weibull": ("weibull", "scale concentration:shape"),
    "Wishart": ("wishart", "df covariance_matrix:scale"),
    "normal/2": ("normal", "mean! std:sd! size:#size!"),
    "rand": ("uniform", "d0 d1 d2", _of_shape),
    "randn": ("normal", "d0 d1 d2", _of_shape),
    "randint": ("randint", "low! high! size:#size!"),
    "randint/2": ("randint", "high! size:#size!", lambda high: below(high)),
    "randperm": ("permutation", "n:size"),
}
TORCH = signatures("PyTorch", _TORCH)


_RANDOM: dict[str, Row] = {
    "betavariate": ("beta", "alpha beta"),
    "binomialvariate": ("binomial", "n p", lambda n=1, p=0.5: {"n": n, "p": p}),
    "choice": ("categorical", "seq!", lambda seq: chosen([*seq], 0, None, True, None)),
    "choices": (
        "categorical",
        "population weights * k",
        lambda population, weights=None, k=None: chosen(population, 0, k, True, weights),
    ),
    "expovariate": ("exponential", "lambd:rate"),
    "gammavariate": ("gamma", "alpha:shape beta:scale"),
    "gauss normalvariate": ("normal", "mu:mean sigma:sd"),
    "lognormvariate": ("lognormal", "mu:meanlog sigma:sdlog"),
    "paretovariate": ("pareto", "alpha:b"),
    "randint": ("discrete_uniform", "a:low b:high"),
    "random": ("uniform", ""),
    "randrange": ("randint", "start:low stop:high", below),
    "triangular": ("triangular", "low! high! mode", mode_last),
    "uniform": ("uniform", "a:low! b:high!"),
    "weibullvariate": ("weibull", "alpha:scale beta:shape"),
}
RANDOM = signatures("Python's random", _RANDOM)
