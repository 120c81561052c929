"""The inverse Wishart distribution."""

from app.engine.catalogue.registry import distribution
from app.engine.catalogue.spellings import spell
from app.engine.distributions.multivariate.wishart import EXAMPLE, Wishart, WishartParams


class InverseWishart(Wishart):
    """Only a triangular factor is inverted, so a nearly singular draw is no trouble."""

    is_inverse = True


@distribution("inverse_wishart", example=EXAMPLE, aliases=["invwishart", "iwishart"])
def inverse_wishart(params: WishartParams) -> InverseWishart:
    """The inverse of a Wishart matrix. Its mean is `scale` / (df - rows - 1), where that is
    positive.
    """
    return InverseWishart(*params.excess_and_factor())


spell("inverse_wishart", aliases={"df": "nu dof", "scale": "Psi S Sigma scale_matrix"})
