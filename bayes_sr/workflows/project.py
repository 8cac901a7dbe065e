"""`status`, `project` and `mix`, which take an assessment or its parts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, quantiles
from bayes_sr.curves.support import Support, one_number
from bayes_sr.data.ages.inputs import Span
from bayes_sr.data.ages.numbers import NumbersAtAge
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.checks import carried_findings, covariate_findings, point_estimate
from bayes_sr.equilibrium.current import current
from bayes_sr.equilibrium.life_draws import doubt_findings, each_life, with_lives
from bayes_sr.equilibrium.mismatch import mismatch_findings, need_schedule, scaled
from bayes_sr.equilibrium.mixed_points import MixedPoints, mixed, mixed_status
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.solver import landmarks_of
from bayes_sr.equilibrium.status import Status, status_of
from bayes_sr.errors import InputError, unknown, whole_number
from bayes_sr.findings import Finding, about
from bayes_sr.models.conditions import Productivity, conditions
from bayes_sr.models.draws import Draws
from bayes_sr.results.average import shares_of
from bayes_sr.results.estimate import Estimate, parts_at
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.simulation.projection import LEVELS, Futures, Projection, shortfalls
from bayes_sr.simulation.start import first_residuals, starting_point
from bayes_sr.simulation.yearly_step import Management, Replicates, replicate_draws
from bayes_sr.words import number
from bayes_sr.workflows.assessment import Assessment
from bayes_sr.workflows.b_lim import choose_b_lim


def status(
    points: ReferencePoints | Assessment,
    spawners: float | None = None,
    f: float | None = None,
    spawners_cv: float | None = None,
    f_cv: float | None = None,
    *,
    threshold: float = 1.0,
    year: int | None = None,
    fbar: Span | None = None,
) -> Status:
    """S / S_MSY and F / F_MSY, and the chances that the stock is overfished and that overfishing goes on.

    spawners, f: the current values; for salmon, `f` is the harvest rate. By default they are the latest in
        the input, if it lists fishing by year, or those of `year`.
    spawners_cv, f_cv: their CVs. By default those of the input's intervals, and 0 for a value that you give.
    threshold: the stock is overfished below this share of S_MSY.
    fbar: the ages over which your `f` is averaged, to be checked against the life history's.
    """
    found = points.points if isinstance(points, Assessment) else points
    if not isinstance(found, ReferencePoints):
        raise InputError(
            "Status needs one stock's reference points, from reference_points or from an assessment with a "
            f"life history; got {type(points).__name__}."
        )
    runs = found.runs.values() if isinstance(found, MixedPoints) else [found]
    each = [
        current(run.estimate, run.life_history, spawners, f, spawners_cv, f_cv, year, fbar) for run in runs
    ]
    if any(not now.spawners and not now.f for now in each):
        raise InputError(
            "The input does not list fishing by year, so give the current `spawners` and `f` "
            "(--current-spawners, --current-f)."
        )
    if isinstance(found, MixedPoints):
        return mixed_status(found, each, threshold).warned()
    return status_of(found, each[0], threshold).warned()


def mix(
    runs: Mapping[str, ReferencePoints | Assessment] | Sequence[ReferencePoints | Assessment],
    weights: Mapping[str, float] | Sequence[float] | None = None,
    *,
    draws: int = 4000,
) -> MixedPoints:
    """Mix the reference points of several runs of an assessment, each fitted with its own schedule.

    runs: assessments or reference points, in a list or by name.
    weights: your own, as a list or by name; by default equal. They are scaled to sum to 1.
    """
    if not isinstance(runs, Mapping | list | tuple) or len(runs) < 2:
        raise InputError("Give two or more runs, in a list or a dict by name.")
    listed = (
        runs.items() if isinstance(runs, Mapping) else ((f"run {n}", run) for n, run in enumerate(runs, 1))
    )
    points = {}
    for name, run in listed:
        found = run.points if isinstance(run, Assessment) else run
        if not isinstance(found, ReferencePoints) or isinstance(found, MixedPoints):
            raise InputError(
                f"{name!r} must be one run's reference points, or an assessment with a life history; got "
                f"{type(run).__name__}."
            )
        points[str(name)] = found
    if isinstance(weights, Mapping):
        weights = {str(name): weight for name, weight in weights.items()}
    return mixed(
        points, shares_of(list(points), [1.0] * len(points) if weights is None else weights), draws
    ).warned()


def _scenarios(name: str, given: ArrayLike | None) -> Array:
    values = [] if given is None else np.ravel(np.asarray(given, dtype=object)).tolist()
    return np.array(list(dict.fromkeys(one_number(name, value) for value in values)))


def project(
    fit: Estimate | Assessment,
    ages: AgeSchedule | None = None,
    numbers: NumbersAtAge | None = None,
    f: ArrayLike | None = None,
    years: int = 20,
    seed: int | None = None,
    *,
    catch: ArrayLike | None = None,
    b_trigger: float = 0.0,
    b_lim: float | str | None = None,
    spawners: float | None = None,
    spawners_cv: float | None = None,
    current_f: float | None = None,
    start_year: int | None = None,
    rebuild_by: int | None = None,
    rebuild_to: str = "s_msy",
    probability: float = 0.5,
    f_cv: float = 0.0,
    f_phi: float = 0.0,
    ssb_cv: float = 0.0,
    rho: float | None = None,
    replicates: int = 1000,
    prob: float = 0.95,
    recruitment: str | None = None,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float = 1.0,
) -> Projection:
    """Run the stock forward from its starting year for `years` more, with one draw for each replicate.

    fit: any estimate, with `ages`; or an assessment, which supplies its average, life history and settings.
    numbers: numbers at age in the units of the recruits: a list, a dict or Series by age, or a table or file.
    spawners, current_f: without `numbers`, the starting SSB, and the F that is taken to have shaped its ages.
        By default they are the input's latest. `spawners_cv` is the doubt about the stock's size.
    f, catch: target F values, and total catches by weight. By default, F = 0 and the median F_MSY.
    b_trigger, f_cv, f_phi, ssb_cv, rho: as in `stochastic_msy`. They do not alter a fixed catch.
    b_lim: a number, or a rule as in `advice`. An assessment's default is "auto".
    probability: the chance that counts as rebuilt.
    rebuild_by: also find the highest F that rebuilds to `rebuild_to`, "s_msy" or "b_lim", by this year.
    recruitment, covariates, productivity, scale: as in `reference_points`. The first bears only on S_MSY.
    """
    seed, stick = choose_seed(seed), None
    if isinstance(fit, Assessment):
        ages, covariates, scale = fit.carried_on(ages, covariates, scale)
        stick, recruitment = fit.fits.get("hockey_stick"), recruitment or fit.options["recruitment"]
        fit, b_lim = fit.average, "auto" if b_lim is None else b_lim
    ages = need_schedule(fit, ages, "A projection")
    schedule, at = scaled(ages, scale), conditions(covariates, productivity)
    assert isinstance(schedule, AgeSchedule)
    rates, catches = _scenarios("f", f), _scenarios("catch", catch)
    management = Management.checked(b_trigger, f_cv, f_phi, ssb_cv)
    sizes = {
        "replicates": whole_number("replicates", replicates, 1),
        "years": whole_number("years", years, 1),
    }
    one_number("probability", probability, Support(0.0, 1.0))
    start_year = None if start_year is None else whole_number("start_year", start_year, -1_000_000)
    parts, remarks = replicate_draws(parts_at(fit, at, None), replicates, rho)
    parts = with_lives(parts, schedule, seed)
    start = starting_point(
        fit, schedule, each_life(parts, schedule), numbers, spawners, spawners_cv, current_f, start_year
    )
    if rebuild_to not in LEVELS:
        raise unknown("level for rebuild_to", rebuild_to, LEVELS)
    if rebuild_to == "b_lim" and b_lim is None:
        raise InputError("Rebuilding to B_lim needs `b_lim`.")
    if rebuild_by is not None and rebuild_by not in range(start.year + 1, start.year + years + 1):
        raise InputError(
            f"`rebuild_by` must be a year of the projection, {start.year + 1} to {start.year + years}; got "
            f"{rebuild_by!r}. For a later one, raise `years` (--horizon)."
        )

    def chosen(parts: Sequence[Draws]) -> list[Draws]:
        return replicate_draws(parts, replicates, rho)[0]

    solved = landmarks_of(
        with_lives(chosen(parts_at(fit, at, recruitment or "median")), schedule, seed), schedule
    )
    s_msy, f_msy = solved["s_msy"], solved["f_msy"]
    # A stock that cannot replace itself is never rebuilt.
    levels: dict[str, Array | float] = {"s_msy": np.where(s_msy > 0, s_msy, np.inf)}
    marks, findings = {"s_msy": float(quantiles(s_msy, [0.5])[0])}, list(start.findings)
    if b_lim is not None:
        limit, _, said = choose_b_lim(fit, b_lim, stick, seed)
        levels["b_lim"] = marks["b_lim"] = limit.value
        findings += [Finding("b_lim_used", "note", f"B_lim is {number(limit.value)}."), *said]
    if not len(rates) + len(catches):
        best = quantiles(f_msy, [0.5])[0]
        rates = np.unique([0.0, float(f"{best:.3g}") if np.isfinite(best) else 0.0])

    rng, constant = np.random.default_rng(seed), replace(schedule, yearly=None)
    first = first_residuals(chosen(fit.parts), start.year - int(schedule.ages[0]), rng)
    drawn = Replicates.drawn(parts, constant, management, years + 1, rng, first)
    futures = Futures(start, drawn, np.exp(start.spawners.log_errors(replicates, rng)), levels)
    by_year = futures.by_year(rates, catches, prob)
    highest = None if rebuild_by is None else futures.highest_f(rebuild_by, rebuild_to, probability)

    findings += [Finding("rho", "note", text) for text in remarks]
    meaning = (
        "Biology and selectivity stay at their means. A year of rebuilding is the first from which SSB is "
        f"above the level with a chance of {probability:.0%}."
    )
    findings += [Finding("projection", "note", meaning), *covariate_findings(fit, at), *shortfalls(by_year)]
    findings += doubt_findings(schedule, seed)
    if highest and np.isfinite(highest[0]):
        findings.append(
            Finding("f_rebuild", "note", f"F = {number(highest[0])} is {highest[1]}.", value=highest[0])
        )
    elif highest:
        findings.append(Finding("f_rebuild", "caution", f"{highest[1][0].upper()}{highest[1][1:]}."))
    findings += [*mismatch_findings(fit, schedule, scale), *carried_findings(fit), *point_estimate(fit)]
    settings = {"start_year": start.year, **vars(management), **sizes, "prob": prob, "seed": seed}
    said_of = about(fit.stock, fit.curve, findings)
    return Projection(fit, by_year, highest, marks, settings, probability, schedule, said_of).warned()
