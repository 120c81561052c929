"""A default method never changes, so the catalogue names the one to use where it is slow.

These are the defaults that the benchmark finds under about twice as fast as SciPy or NumPy, at
the example's parameters, where another method is at least half as fast again.
"""

_BY_TABLE = """
    anglit betaprime chi cosine crystalball dgamma dpareto_lognorm exponnorm f fatiguelife
    genexpon gibrat halfnorm jf_skew_t kolmogorov kstwobign landau maxwell nakagami ncf nct ncx2
    rayleigh studentized_range wrapcauchy
"""
_BY_GUIDE_TABLE = """
    beta_binomial betabinom geom geometric nbinom negative_binomial nhypergeom skellam
"""
FASTER_METHODS = dict.fromkeys(_BY_TABLE.split(), "table") | dict.fromkeys(
    _BY_GUIDE_TABLE.split(), "guide_table"
)
