"""`stochastic_msy`: F_MSY and precautionary F from long-term simulation."""

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from bayes_sr.curves.support import NOT_NEGATIVE, one_number
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.results.estimate import Estimate
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.simulation.stochastic import Experiment, StochasticMSY
from bayes_sr.simulation.yearly_step import Management, Trim


def stochastic_msy(
    fit: Estimate | Assessment,
    ages: AgeSchedule | None = None,
    b_lim: float | None = None,
    b_trigger: float = 0.0,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    seed: int | None = None,
    *,
    ssb_cv: float = 0.0,
    rho: float | None = None,
    f: ArrayLike | None = None,
    replicates: int = 1000,
    years: int = 200,
    keep: int = 50,
    recruitment_trim: float | Sequence[float] = 3.0,
    extreme_trim: Sequence[float] | None = None,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float | None = None,
    cores: int | None = None,
    warn: bool = True,
) -> StochasticMSY:
    """Simulate the stock at each target F, and find F_MSY, its range, F_p05 and F_p50.

    Parameters
    ----------
    fit
        Any estimate; or an assessment, which supplies its average, life history and conditions.
    ages
        An age schedule. Its years of biology and selectivity are resampled.
    b_lim
        The SSB below which the stock counts as at risk.
    b_trigger
        Below this SSB, F falls in proportion.
    f_cv, f_phi
        The innovation SD and the autocorrelation of the error in log F.
    seed
        Makes the simulation repeatable.
    ssb_cv
        The SD of the log SSB that the trigger sees.
    rho
        The autocorrelation of recruitment. By default the fit's own, or else that of its residuals.
    f
        The target F values. By default they are chosen and refined.
    replicates, years, keep
        Each replicate has one draw and runs for `years`, of which the last `keep` are pooled.
    recruitment_trim
        The most that a residual may be, in units of sigma: one number, or the two ends, as in (-2, 3).
    extreme_trim
        Two quantiles, such as (0.05, 0.95). With them, the mean yield between those is found too, and the
        F that maximises it, `f_msy_mean`. No trimming of yield can move a median.
    covariates, productivity, scale
        As in `reference_points`. Drifting productivity is held at that level.
    cores
        How many threads to use. By default, as many as there are cores.
    warn
        Whether to show the cautions as warnings. They stay on the result either way.

    Returns
    -------
    The simulation, with its reference points in `values` and `summary()`, and yield and risk in `by_f`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> curve = bsr.from_parameters("beverton_holt", alpha=2.5, k=60_000, sigma=0.4)
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> simulated = bsr.stochastic_msy(curve, ages, b_lim=30_000, replicates=100, seed=1)
    >>> simulated.values["f_msy_lower"] < simulated.values["f_msy"]
    True
    """
    basis = Basis.of(fit, ages, Conditions.of(covariates, productivity, scale=scale))
    schedule = basis.schedule("Simulation")
    if b_lim is not None:
        b_lim = one_number("b_lim", b_lim, NOT_NEGATIVE) or None
    management = Management.checked(b_trigger, f_cv, f_phi, ssb_cv)
    trim = Trim.checked(recruitment_trim, extreme_trim)
    seed = choose_seed(seed)
    experiment = Experiment(
        basis.estimate, schedule, basis.conditions, rho, f, replicates, years, keep, seed, cores, trim
    )
    return experiment.run(b_lim, management, warn, list(management.unused()))
