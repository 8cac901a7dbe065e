"""`mix`: reference points over several runs of an assessment."""

from collections.abc import Mapping, Sequence

from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.mixed_points import MixedPoints, mixed
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.errors import InputError
from bayes_sr.results.average import shares_of


def mix(
    runs: Mapping[str, ReferencePoints | Assessment] | Sequence[ReferencePoints | Assessment],
    weights: Mapping[str, float] | Sequence[float] | None = None,
    *,
    draws: int = 4000,
) -> MixedPoints:
    """Mix the reference points of several runs of an assessment, each fitted with its own schedule.

    Parameters
    ----------
    runs
        Assessments or reference points, in a list or by name. Their order and names change no number.
    weights
        Your own, as a list or by name; by default equal. They are scaled to sum to 1.
    draws
        How many draws the mixture has.

    Returns
    -------
    Reference points, which `status`, the plots and the report take like any others.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> curves = [bsr.from_parameters("beverton_holt", alpha=alpha, k=1000) for alpha in (4, 16)]
    >>> runs = [bsr.reference_points(curve, bsr.Semelparous()) for curve in curves]
    >>> float(bsr.mix(runs, [1, 1]).values["u_msy"].mean().round(3))
    0.625
    """
    if not isinstance(runs, Mapping | list | tuple) or len(runs) < 2:
        raise InputError("Give two or more runs, in a list or a dict by name.")
    if not isinstance(runs, Mapping):
        runs = {f"run {number}": run for number, run in enumerate(runs, 1)}
    points = {}
    for name, run in runs.items():
        found = run.points if isinstance(run, Assessment) else run
        if not isinstance(found, ReferencePoints) or isinstance(found, MixedPoints):
            raise InputError(
                f"{name!r} must be one run's reference points, or an assessment with a life history; got "
                f"{type(run).__name__}."
            )
        points[str(name)] = found
    shares = shares_of(list(points), [1.0] * len(points) if weights is None else weights)
    return mixed(points, dict(zip(points, shares.tolist(), strict=True)), draws).warned()
