"""A distribution from its density."""

from collections.abc import Iterator

from pydantic import Field

from app.engine.bases.from_density import FromDensity
from app.engine.catalogue.registry import distribution
from app.engine.core.errors import Reading, Step, located
from app.engine.distributions.custom.cures import likely_supports
from app.engine.distributions.custom.fields import EitherFields, ends_of
from app.engine.formulas import Formula, FormulaText
from app.engine.formulas.algebra import steadied
from app.engine.numerics.integration.non_negative import NonNegative
from app.engine.numerics.integration.points_of_interest import hints_in
from app.engine.numerics.integration.rounding import loses_digits, rounding_share
from app.engine.numerics.integration.search import Search


class FromPdfParams(EitherFields):
    pdf: FormulaText | None = Field(description="The density in `x`, on any scale.")
    logpdf: FormulaText | None = Field(
        None, description="Its logarithm, up to a constant, in place of `pdf`."
    )

    def on_range(self, low: float, high: float, *, conditioned: bool) -> FromDensity | None:
        part = self.narrowed(low, high) if conditioned else None
        return None if part is None else from_pdf(part)

    def cures(self, path: tuple[Step, ...]) -> Iterator[Reading]:
        if self.support is None and self.pdf is not None:
            pdf = self.formula("pdf", "x")
            yield from likely_supports(lambda x: pdf(x) >= 0)

    def has_noise(self) -> bool:
        formula = self.formula(self.one_of("pdf", "logpdf"), "x")
        return loses_digits(steadied(formula), *ends_of(self.support))

    def rounding_share(self, low: float, high: float) -> float:
        if self.pdf is None:
            return 0.0
        first, last = ends_of(self.support)
        return rounding_share(steadied(self.formula("pdf", "x")), max(low, first), min(high, last))


def from_density_formula(
    pdf: Formula, support: tuple[float, float], points: tuple[float, ...]
) -> FromDensity:
    points = (*points, *hints_in(pdf, support))
    return NonNegative(pdf, "The density").judged(
        lambda logpdf: FromDensity(Search(logpdf, support, points, formula=pdf)),
        lambda dist: dist.mass.log_typical(),
    )


@distribution("from_pdf", example={"pdf": "exp(-x^2/2) + 0.5*exp(-(x-4)^2)"})
def from_pdf(params: FromPdfParams) -> FromDensity:
    """The distribution with a density that is typed as a formula. It need not integrate to 1."""
    field = params.one_of("pdf", "logpdf")
    formula, support = steadied(params.formula(field, "x")), ends_of(params.support)
    points = params.points_within(support)
    with located(field):
        if field == "pdf":
            return from_density_formula(formula, support, points)
        points = (*points, *hints_in(formula, support))
        return FromDensity(Search(formula, support, points, formula=formula, formula_is_log=True))
