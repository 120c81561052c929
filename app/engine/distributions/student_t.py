"""Student's t law."""

from typing import Any

from scipy import stats

from app.engine.catalogue import distribution, method
from app.engine.distributions.gamma import (
    MARSAGLIA_TSANG,
    DegreesOfFreedom,
    half_of,
    marsaglia_tsang_trials,
    two_parts,
)
from app.engine.distributions.normal import ZIGGURAT_TRIALS
from app.engine.kernels.gamma import STUDENT_T, shape_rows
from app.engine.law import list_length
from app.engine.methods.compiled import kernel_sampler
from app.engine.numbers import PerVariate
from app.engine.sampler import Sampler
from app.engine.scipy_backed import ScipyContinuous


class StudentT(ScipyContinuous):
    quantile_is_costly = True

    def __init__(self, df: PerVariate, loc: PerVariate = 0.0, scale: PerVariate = 1.0) -> None:
        self.listed = list_length(df, loc, scale)
        self.df, self.loc, self.scale = df, loc, scale

    def freeze(self) -> Any:
        return stats.t(self.df, self.loc, self.scale)

    def default_method(self) -> str:
        return "normal_over_chi"


@distribution("t", example={"df": 3}, quick=True)
@distribution("student_t", example={"df": 5}, aliases=["students_t"], quick=True)
def student_t(params: DegreesOfFreedom) -> StudentT:
    """Student's t law with `df` degrees of freedom."""
    return StudentT(params.df, params.loc, params.scale)


@method(
    "normal_over_chi",
    source=f"Devroye 1986, IX.5; {MARSAGLIA_TSANG}",
    cost="1 normal and 1 gamma variate",
    takes_lists=True,
    quick=True,
)
def normal_over_chi(law: StudentT) -> Sampler:
    """A normal over the root of a chi-squared variate divided by df."""
    shape = half_of(law.df)
    return kernel_sampler(
        STUDENT_T,
        *(law.loc, law.scale, *shape_rows(shape)),
        nanoseconds=7.0,
        expected=two_parts(ZIGGURAT_TRIALS, marsaglia_tsang_trials(shape)),
    )
