"""The tests of a draw: by its own distribution, or by another."""

from collections.abc import Sequence

import numpy as np

from app.diagnostics.event_gaps import examine_events
from app.diagnostics.joint_density import examine_joint_density
from app.diagnostics.processes import examine_first_events, examine_paths
from app.diagnostics.subsets import examine_subsets
from app.diagnostics.transform import CDF_SECONDS
from app.diagnostics.transitions import Stepped, examine_steps
from app.diagnostics.univariate import Examined, Examiner, examine_numbers
from app.diagnostics.vectors import examine_vectors
from app.diagnostics.verdict import Findings
from app.engine.catalogue.resolve import Resolved, resolve
from app.engine.catalogue.spec import DistributionSpec
from app.engine.core.arrays import Array, Ragged, Table, Values
from app.engine.core.budget import Budget, limits
from app.engine.core.distribution import Distribution, Label
from app.engine.core.errors import InvalidRequestError, located
from app.engine.distributions.custom.from_joint_pdf import FromJointPdf
from app.engine.distributions.multivariate.permutation import Subset
from app.engine.distributions.processes.hawkes_process import HawkesProcess
from app.engine.distributions.processes.poisson_process import FirstEvents, PathsToHorizon
from app.engine.distributions.processes.renewal_process import RenewalProcess
from app.engine.requests.plan import Plan


def resolve_in_time(spec: DistributionSpec) -> Resolved:
    with Budget(limits(), limits().max_setup_seconds, "Set-up"), np.errstate(all="ignore"):
        return resolve(spec)


def resolve_against(spec: DistributionSpec, drawn: Distribution, n: int) -> Resolved:
    """The distribution in `against`, refused unless its variates are of the kind that is drawn."""
    with located("against"):
        against = resolve_in_time(spec)
        if against.dist.gives != drawn.gives:
            raise InvalidRequestError(
                f"The sample holds {drawn.gives}, and this distribution gives "
                f"{against.dist.gives}. Name a distribution of the same kind."
            )
        check_listed(against.dist, n)
    return against


def check_listed(dist: Distribution, n: int) -> None:
    if dist.listed not in (None, n):
        raise InvalidRequestError(
            f"The lists of parameters hold {dist.listed:,} values, and the sample has {n:,}. "
            "Make them equal.",
            "params",
        )


def examiner_for(plan: Plan, entropy: Sequence[int], seconds: float = CDF_SECONDS) -> Examiner:
    """`entropy` names the draw, so that the same draw gets the same report."""
    dependence = None
    if plan.design != "iid":
        dependence = (
            f"The design {plan.design!r} makes the variates dependent, and the tests are for "
            "independent ones. Test the distribution with the design 'iid'."
        )
    jitter = np.random.default_rng(list(entropy))
    return Examiner(Findings(), jitter, dependence, cdf_seconds=min(seconds, CDF_SECONDS))


@np.errstate(all="ignore")
def examine(
    values: Values, drawn: Distribution, judge: Resolved, examiner: Examiner
) -> Examined | None:
    """Test variates of `drawn` by the distribution `judge`. Gives back the numbers that are worth a
    plot.
    """
    dist = judge.dist
    if isinstance(values, Table):
        examiner.findings.cannot_judge("The joint distribution of a table's columns is not known.")
        return None
    if isinstance(values, Ragged):
        if isinstance(dist, PathsToHorizon):
            return examine_paths(values, dist, examiner)
        if isinstance(dist, HawkesProcess | RenewalProcess):
            return examine_events(values, dist, examiner)
        examiner.findings.cannot_judge("The distribution of these paths is not known.")
        return None
    if dist is not drawn and drawn.labels is not None:
        values = recoded(values, drawn.labels, dist.labels or ())
        if (values < 0).any():
            examiner.findings.require("support", int(np.count_nonzero(values < 0)))
            return None
    if isinstance(dist, FirstEvents):
        return examine_first_events(values, dist, examiner)
    if isinstance(dist, Stepped):
        return examine_steps(values, dist, examiner)
    if isinstance(dist, Subset):
        return examine_subsets(values, dist, examiner)
    if isinstance(dist, FromJointPdf):
        return examine_joint_density(values, dist.density, examiner)
    if values.ndim > 1:
        return examine_vectors(values, judge, examiner)
    return examine_numbers(values, dist, examiner)


def recoded(codes: Array, labels: Sequence[Label], new_labels: Sequence[Label]) -> Array:
    """Indices into `labels` as indices into `new_labels`; -1 for a label that those lack."""
    places = {label: place for place, label in enumerate(new_labels)}
    return np.array([places.get(label, -1) for label in labels], np.int64)[codes]
