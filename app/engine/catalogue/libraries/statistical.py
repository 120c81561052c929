"""The distributions of R, Julia, Stan and BUGS, and the abbreviations of textbooks."""

from math import sqrt
from typing import Any

from app.engine.catalogue.libraries.signature import (
    Row,
    chosen,
    counted,
    from_one,
    from_zero,
    mode_last,
    signatures,
    softmax,
)


def _cut_normal(a: Any = None, b: Any = None, **params: Any) -> dict[str, Any]:
    return params | {"truncate": [a, b]}


def _inverse_gaussian(mean: Any = 1, shape: Any = None, dispersion: Any = 1) -> dict[str, Any]:
    return {"mean": mean, "shape": 1 / dispersion if shape is None else shape}


# With the usual packages: MASS, mvtnorm, truncnorm, gtools, statmod and mc2d.
_R: dict[str, Row] = {
    "rbeta": ("beta", "shape1:a shape2:b"),
    "rbinom": ("binomial", "size:n prob:p"),
    "rcauchy": ("cauchy", "location:loc scale"),
    "rchisq": ("chi_squared", "df ncp"),
    "rdirichlet": ("dirichlet", "alpha"),
    "rexp": ("exponential", "rate"),
    "rf": ("f", "df1 df2 ncp"),
    "rgamma": ("gamma", "shape rate scale"),
    "rgeom": ("geometric", "prob:p", from_zero),
    "rinvgauss": ("inverse_gaussian", "mean shape dispersion", _inverse_gaussian),
    "rlnorm": ("lognormal", "meanlog sdlog"),
    "rlogis": ("logistic", "location:loc scale"),
    "rmultinom": ("multinomial", "size:n prob:p"),
    "rmvnorm": ("multivariate_normal", "mean sigma:cov"),
    "mvrnorm": ("multivariate_normal", "mu:mean Sigma:cov"),
    "rnbinom": ("negative_binomial", "size:n prob:p mu:mean"),
    "rnorm": ("normal", "mean sd"),
    "rpert": ("pert", "min:low mode max:high shape"),
    "rpois": ("poisson", "lambda:mean"),
    "rt": ("student_t", "df ncp"),
    "rtruncnorm": ("normal", "a b mean sd", _cut_normal),
    "runif": ("uniform", "min:low max:high"),
    "rweibull": ("weibull", "shape scale"),
    "rWishart": ("wishart", "df Sigma:scale"),
}
_R_OTHERS: dict[str, Row] = {
    "rhyper": ("hypergeometric", "nn:#size m:good n:bad k:draws"),
    "hyper": ("hypergeometric", "m:good n:bad k:draws"),
    "sample": (
        "subset",
        "x! size replace prob",
        lambda x, size=None, replace=False, prob=None: chosen(x, 1, size, replace, prob),
    ),
}
R = [*signatures("R", _R, "n:#size {}"), *signatures("R", _R_OTHERS)]


def _with_sds(mean: Any, cov: Any) -> dict[str, Any]:
    """In place of a matrix Julia takes standard deviations, where a list here is of variances."""
    if isinstance(cov, int | float):
        cov = [cov] * len(mean)
    is_flat = isinstance(cov, list) and not any(isinstance(each, list) for each in cov)
    return {"mean": mean, "cov": [sd**2 for sd in cov] if is_flat else cov}


def _symmetric(k: Any, alpha: Any) -> dict[str, Any]:
    if not isinstance(k, int):
        raise TypeError("not a length")
    return {"alpha": [alpha for _ in counted(1, k)]}


_JULIA: dict[str, Row] = {
    "Arcsine": ("arcsine", "a! b!", lambda a, b: {"loc": a, "scale": b - a}),
    "Bernoulli": ("bernoulli", "p", lambda p=0.5: {"p": p}),
    "BernoulliLogit": ("bernoulli", "logitp:logits"),
    "Beta": ("beta", "alpha beta"),
    "BetaBinomial": ("beta_binomial", "n alpha beta"),
    "BetaPrime": ("betaprime", "alpha:a beta:b"),
    "Binomial": ("binomial", "n p"),
    "Categorical": ("categorical", "p:weights", from_one),
    "Cauchy": ("cauchy", "mu:loc sigma:scale"),
    "Chi": ("chi", "nu:df"),
    "Chisq": ("chi_squared", "nu:df"),
    "Dirichlet": ("dirichlet", "alpha"),
    "Dirichlet/2": ("dirichlet", "k! alpha!", _symmetric),
    "DiscreteUniform": ("discrete_uniform", "a:low b:high"),
    "Erlang": ("erlang", "alpha:shape theta:scale"),
    "Exponential": ("exponential", "theta:scale"),
    "FDist": ("f", "nu1:dfn nu2:dfd"),
    "Frechet": ("frechet", "alpha:shape theta:scale"),
    "Gamma": ("gamma", "alpha:shape theta:scale"),
    # SciPy's shape has the other sign.
    "GeneralizedExtremeValue": (
        "genextreme",
        "mu:loc sigma:scale xi!",
        lambda xi, **rest: {"c": -xi} | rest,
    ),
    "GeneralizedPareto": ("genpareto", "mu:loc sigma:scale xi:c"),
    "GeneralizedPareto/2": ("genpareto", "sigma:scale xi:c"),
    "Geometric": ("geometric", "p", from_zero),
    "Gumbel": ("gumbel_r", "mu:loc theta:scale"),
    "Hypergeometric": ("hypergeometric", "s:good f:bad n:draws"),
    "InverseGamma": ("inverse_gamma", "alpha:shape theta:scale"),
    "InverseGaussian": ("inverse_gaussian", "mu:mean lambda:shape"),
    "Laplace": ("laplace", "mu:loc theta:scale"),
    "Levy": ("levy", "mu:loc sigma:scale"),
    "Logistic": ("logistic", "mu:loc theta:scale"),
    "LogNormal": ("lognormal", "mu:meanlog sigma:sdlog"),
    "LogUniform": ("loguniform", "a b"),
    "Multinomial": ("multinomial", "n p"),
    "MvNormal": ("multivariate_normal", "mu:mean! Sigma:cov!", _with_sds),
    "Nakagami": ("nakagami", "mu:nu! omega!", lambda nu, omega: {"nu": nu, "scale": sqrt(omega)}),
    "NegativeBinomial": ("negative_binomial", "r:n p"),
    "NoncentralChisq": ("ncx2", "nu:df lambda:nc"),
    "NoncentralF": ("ncf", "nu1:dfn nu2:dfd lambda:nc"),
    "NoncentralT": ("nct", "nu:df lambda:nc"),
    "Normal": ("normal", "mu:mean sigma:sd"),
    "Pareto": ("pareto", "alpha:b theta:scale"),
    "Poisson": ("poisson", "lambda:mean"),
    "Rayleigh": ("rayleigh", "sigma:scale"),
    "Rician": ("rice", "nu! sigma!", lambda nu, sigma: {"b": nu / sigma, "scale": sigma}),
    "Skellam": ("skellam", "mu1 mu2"),
    "SkewNormal": ("skewnorm", "xi:loc omega:scale alpha:a"),
    "TDist": ("student_t", "nu:df"),
    "TriangularDist": ("triangular", "a:low b:high c:mode", mode_last),
    "Uniform": ("uniform", "a:low! b:high!"),
    "VonMises": ("vonmises", "mu:loc kappa"),
    "VonMises/2": ("vonmises", "kappa"),
    "Weibull": ("weibull", "alpha:shape theta:scale"),
    "Wishart": ("wishart", "nu:df S:scale"),
}
JULIA = signatures("Julia", _JULIA)


def _scaled_inverse_chi_squared(nu: Any, s: Any) -> dict[str, Any]:
    return {"shape": nu / 2, "scale": nu / 2 * s**2}


_STAN: dict[str, Row] = {
    "bernoulli": ("bernoulli", "theta:p"),
    "bernoulli_logit": ("bernoulli", "alpha:logits"),
    "beta": ("beta", "alpha beta"),
    "beta_binomial": ("beta_binomial", "N:n alpha beta"),
    "beta_proportion": ("beta", "mu:mean kappa:concentration"),
    "binomial": ("binomial", "N:n theta:p"),
    "binomial_logit": ("binomial", "N:n alpha:logits"),
    "categorical": ("categorical", "theta:weights", from_one),
    "categorical_logit": ("categorical", "beta", lambda beta: from_one(softmax(beta))),
    "cauchy": ("cauchy", "mu:loc sigma:scale"),
    "chi_square": ("chi_squared", "nu:df"),
    "dirichlet": ("dirichlet", "alpha"),
    "discrete_range": ("discrete_uniform", "l:low u:high"),
    "double_exponential": ("laplace", "mu:loc sigma:scale"),
    "exp_mod_normal": (
        "exponnorm",
        "mu:loc sigma:scale lambda:rate",
        lambda loc, scale, rate: {"K": 1 / scale / rate, "loc": loc, "scale": scale},
    ),
    "exponential": ("exponential", "beta:rate"),
    "frechet": ("frechet", "alpha:shape sigma:scale"),
    "gamma": ("gamma", "alpha:shape beta:rate"),
    "gumbel": ("gumbel_r", "mu:loc beta:scale"),
    "hypergeometric": ("hypergeometric", "N:draws a:good b:bad"),
    "inv_chi_square": ("inverse_gamma", "nu", lambda nu: {"shape": nu / 2, "scale": 0.5}),
    "inv_gamma": ("inverse_gamma", "alpha:shape beta:scale"),
    "inv_wishart": ("inverse_wishart", "nu:df Sigma:scale"),
    "lkj_corr": ("lkj", "K:dim eta"),
    "logistic": ("logistic", "mu:loc sigma:scale"),
    "loglogistic": ("fisk", "alpha:scale beta:c"),
    "lognormal": ("lognormal", "mu:meanlog sigma:sdlog"),
    "multi_normal": ("multivariate_normal", "mu:mean Sigma:cov"),
    "multi_student_t": ("multivariate_t", "nu:df mu:mean Sigma:cov"),
    "multinomial": ("multinomial", "theta:p N:n"),
    "neg_binomial": (
        "negative_binomial",
        "alpha beta",
        lambda alpha, beta: {"n": alpha, "mean": alpha / beta},
    ),
    "neg_binomial_2": ("negative_binomial", "mu:mean phi:n"),
    "neg_binomial_2_log": ("negative_binomial", "eta:log_mean phi:n"),
    "normal": ("normal", "mu:mean sigma:sd"),
    "pareto": ("pareto", "y_min:scale alpha:b"),
    "pareto_type_2": ("lomax", "mu:loc lambda:scale alpha:c"),
    "poisson": ("poisson", "lambda:mean"),
    "poisson_log": ("poisson", "alpha:log_mean"),
    "rayleigh": ("rayleigh", "sigma:scale"),
    "scaled_inv_chi_square": ("inverse_gamma", "nu s", _scaled_inverse_chi_squared),
    "skew_normal": ("skewnorm", "xi:loc omega:scale alpha:a"),
    "std_normal": ("normal", ""),
    "student_t": ("student_t", "nu:df mu:loc sigma:scale"),
    "uniform": ("uniform", "alpha:low beta:high"),
    "von_mises": ("vonmises", "mu:loc kappa"),
    "weibull": ("weibull", "alpha:shape sigma:scale"),
    "wishart": ("wishart", "nu:df Sigma:scale"),
}


def _all_needed(row: Row) -> Row:
    return (row[0], " ".join(name + "!" for name in row[1].split()), *row[2:])  # type: ignore[return-value]


STAN = signatures("Stan", {f"{name} {name}_rng": _all_needed(row) for name, row in _STAN.items()})

# In R the same names are densities, so these are only ever suggested.
_BUGS: dict[str, Row] = {
    "dbern": ("bernoulli", "p"),
    "dbeta": ("beta", "a b"),
    "dbin": ("binomial", "p n"),
    "dexp": ("exponential", "lambda:rate!"),
    "dgamma": ("gamma", "r:shape! lambda:rate!"),
    "dlnorm": ("lognormal", "mu:meanlog! tau:precision!"),
    "dnorm": ("normal", "mu:mean! tau:precision!"),
    "dpois": ("poisson", "lambda:mean"),
    "dunif": ("uniform", "a:low! b:high!"),
}
BUGS = signatures("BUGS and JAGS", _BUGS, certain=False)


def _beta_between(low: Any = 0, high: Any = 1, **shapes: Any) -> dict[str, Any]:
    return shapes | {"loc": low, "scale": high - low}


def _with_a_chance(n: Any, p: Any) -> dict[str, Any]:
    if isinstance(p, int | float) and p > 1:
        raise ValueError("not a chance")
    return {"n": n, "p": p}


_OTHERS: dict[str, Row] = {
    "beta": ("beta", "a b * low! high!", _beta_between),
    "beta/2": ("beta", "a b * min:low! max:high!", _beta_between),
    "gev": ("genextreme", "loc! scale! shape:xi!"),
    "invgauss": ("inverse_gaussian", "mean! shape!"),
    "loglogistic": ("fisk", "shape:c! scale!"),
    "neg_binomial": ("negative_binomial", "n! p!", _with_a_chance),
    "randint": ("discrete_uniform", "* min:low max:high!"),
    "randint/2": ("discrete_uniform", "* lower:low upper:high!"),
    "truncnorm": ("normal", "* a:low b:high"),
    "truncated_normal": ("normal", "mean sd low high"),
}
TEXTBOOKS = [
    *signatures(
        "textbooks",
        {
            "Bern Ber": ("bernoulli", "p"),
            "Bin": ("binomial", "n p"),
            "NB NegBin": ("negative_binomial", "n p"),
            "Po": ("poisson", "mean"),
            "U": ("uniform", "a:low b:high"),
        },
    ),
    *signatures("other packages", _OTHERS, certain=False),
    *signatures("textbooks that write the sd", {"N": ("normal", "mean sd")}),
    *signatures("textbooks that write the variance", {"N": ("normal", "mean variance")}),
]
