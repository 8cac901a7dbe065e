"""`project`: the stock's next years under several ways of fishing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayes_sr.arrays import Array, quantiles
from bayes_sr.curves.support import Support, one_number
from bayes_sr.data.ages.numbers import NumbersAtAge
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.equilibrium.checks import steepness_findings
from bayes_sr.equilibrium.life_draws import with_lives
from bayes_sr.equilibrium.long_run import with_recruitment
from bayes_sr.equilibrium.solver import landmarks_of
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Finding, Kind, about, no_effect
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.results.estimate import Estimate
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.simulation.forecast import Forecast
from bayes_sr.simulation.futures import LEVELS
from bayes_sr.simulation.limits import checked_size
from bayes_sr.simulation.projection import Projection, shortfalls
from bayes_sr.simulation.scenarios import Asked, Rules, Scenario, scenarios_of
from bayes_sr.simulation.start import AskedStart
from bayes_sr.simulation.year_choice import YearChoice
from bayes_sr.simulation.yearly_step import Management, replicate_draws
from bayes_sr.words import capital, number
from bayes_sr.workflows.limits.b_lim import choose_b_lim

PROJECTION = Kind("projection", severity="note")
B_LIM_USED = Kind("b_lim_used", severity="note")
NOT_AN_MSE = Kind(
    "not_an_mse", severity="note",
    meaning="This is not a full management strategy evaluation: no assessment is rerun, so the rules see "
    "the stock better than managers would.",
)  # fmt: skip
F_REBUILD = Kind("f_rebuild", "No F rebuilds in time", reach=0.6)


def project(
    fit: Estimate | Assessment,
    ages: AgeSchedule | None = None,
    numbers: NumbersAtAge | None = None,
    f: Asked = None,
    years: int = 20,
    seed: int | None = None,
    *,
    catch: Asked = None,
    rules: Rules = None,
    b_trigger: float = 0.0,
    b_lim: float | str | None = None,
    spawners: float | None = None,
    spawners_cv: float | None = None,
    current_f: float | None = None,
    start_year: int | None = None,
    biology_years: YearChoice = None,
    recruitment_years: YearChoice = None,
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
    scale: float | None = None,
) -> Projection:
    """Run the stock forward from its starting year, with one draw for each replicate.

    Parameters
    ----------
    fit
        Any estimate; or an assessment, which supplies its average, life history and conditions.
    ages
        An age schedule. A year that its source has gets its own biology and selectivity.
    numbers
        Numbers at age to start from, in the units of the recruits: a list, a dict or Series by age, or a
        table or file.
    f, catch
        The scenarios: target F values, and total catches by weight. By default, F = 0 and the median F_MSY.
        A dict or Series by year, such as {2025: 6000, 2026: 5400}, is one scenario. If the input has the
        starting year's F, that year keeps it, and the scenarios begin in the next.
    rules
        Further scenarios: a `HarvestRule` for each name. They, and the F that rebuilds, begin after any one
        series of catches by year, which is taken as agreed.
    years
        How many years to run after the starting one.
    seed
        Makes the projection repeatable.
    b_trigger, f_cv, f_phi, ssb_cv
        As in `stochastic_msy`. They do not alter a fixed catch, and a rule has a trigger of its own.
    b_lim
        A number, or a rule as in `advice`. An assessment's default is "auto".
    spawners, current_f
        Without `numbers`: the starting SSB, and the F that is taken to have shaped its ages. By default they
        are the input's latest.
    spawners_cv
        The doubt about the stock's size at the start.
    start_year
        By default that of the numbers, or of the latest SSB.
    biology_years
        The years whose mean biology and selectivity the coming years get: so many of the last, or a first
        and a last. By default the last three, whichever years the reference points use.
    recruitment_years
        Resample the recruits of these years, chosen likewise, in place of the curve. They are the years in
        which the fish recruited, and not those of spawning.
    rebuild_by, rebuild_to
        Also find the highest F that rebuilds by this year to this level, "s_msy" or "b_lim".
    probability
        The chance that counts as rebuilt.
    rho
        The autocorrelation of recruitment, as in `stochastic_msy`.
    replicates
        How many futures each scenario has.
    prob
        The width of the intervals.
    recruitment, covariates, productivity, scale
        As in `reference_points`. The first bears only on S_MSY and F_MSY.

    Returns
    -------
    A projection, with a row of `by_year` for each scenario and year, every replicate in `paths`, and a
    table of catch and risk from `performance()`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> fit = bsr.fit(bsr.example_file("groundfish_summary"), "ricker", seed=1)
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> bsr.project(fit, ages, f=[0, 0.3], years=5, seed=1).by_year["scenario"].unique().tolist()
    ['F = 0', 'F = 0.3']
    """
    basis = Basis.of(fit, ages, Conditions.of(covariates, productivity, recruitment, scale))
    estimate = basis.estimate
    schedule = basis.schedule("A projection")
    seed = choose_seed(seed)
    if b_lim is None and basis.assessment:
        b_lim = "auto"
    management = Management.checked(b_trigger, f_cv, f_phi, ssb_cv)
    replicates, years = checked_size(replicates, years)
    one_number("probability", probability, Support(0.0, 1.0))
    asked = AskedStart(
        numbers, spawners, spawners_cv, current_f, start_year, biology_years, recruitment_years
    )
    forecast = Forecast.of(basis, schedule, asked, rho, replicates, seed)
    start = forecast.start
    scenarios, agreed, about_scenarios = scenarios_of(f, catch, rules, start, years + 1, management.b_trigger)
    _check_rebuilding(rebuild_by, rebuild_to, b_lim, range(start.year + 1, start.year + years + 1))

    # Each year gets its own noise, so only the equilibrium needs a kind of recruitment.
    at_equilibrium, _ = with_recruitment(basis.conditions, estimate, schedule)
    steady, _ = replicate_draws(estimate.parts_at(at_equilibrium), replicates, rho)
    msy_points = landmarks_of(with_lives(steady, schedule, seed), schedule)
    s_msy = msy_points["s_msy"]
    # A stock that cannot replace itself is never rebuilt.
    levels: dict[str, Array | float] = {"s_msy": np.where(s_msy > 0, s_msy, np.inf)}
    if basis.assessed_points and rho is None:
        s_msy = basis.assessed_points.values["s_msy"]  # Of all the draws, so that a page has one S_MSY.
    median_levels = {"s_msy": float(quantiles(s_msy, [0.5])[0])}
    findings = [*forecast.findings(years + 1), *about_scenarios]
    if b_lim is not None:
        limit, _, about_b_lim = choose_b_lim(estimate, b_lim, basis.stick, seed)
        levels["b_lim"] = limit.value
        median_levels["b_lim"] = limit.value
        findings += [B_LIM_USED.finding(f"B_lim is {number(limit.value)}."), *about_b_lim]
    if not scenarios:
        (f_msy,) = quantiles(msy_points["f_msy"], [0.5])
        rates = [0.0, float(f"{f_msy:.3g}") if np.isfinite(f_msy) else 0.0]
        scenarios, _, _ = scenarios_of(rates, None, None, start, years + 1, management.b_trigger)

    futures = forecast.futures(years + 1, management)
    by_year = futures.by_year(scenarios, levels, prob)
    f_rebuild = None
    if rebuild_by is not None:
        f_rebuild = futures.highest_f(
            agreed.before(rebuild_by + 1), rebuild_by, rebuild_to, levels[rebuild_to], probability
        )

    assumptions = (
        "A year of rebuilding is the first from which SSB is above the level with a chance of "
        f"{probability:.0%}."
    )
    if any(one.rule for one in scenarios):
        findings.append(NOT_AN_MSE.finding())
    findings += [
        PROJECTION.finding(assumptions),
        *shortfalls(by_year),
        *_about_rebuilding(f_rebuild, rebuild_to),
        *_unused(management, scenarios, rebuild_by is not None),
        *steepness_findings(estimate, at_equilibrium, schedule),
    ]
    sizes = {"replicates": int(replicates), "years": years}
    settings = {"start_year": start.year, **vars(management), **sizes, "prob": prob, "seed": seed}
    return Projection(
        estimate,
        by_year,
        f_rebuild,
        median_levels,
        settings,
        probability,
        schedule,
        [one.name for one in scenarios if np.isfinite(one.catch).any() and not one.rule],
        about(estimate.stock, estimate.curve, findings),
        futures,
        scenarios,
    ).warned()


def _check_rebuilding(rebuild_by: int | None, rebuild_to: str, b_lim: object, years: range) -> None:
    if rebuild_to not in LEVELS:
        raise unknown("level for rebuild_to", rebuild_to, LEVELS)
    if rebuild_to == "b_lim" and b_lim is None:
        raise InputError("Rebuilding to B_lim needs `b_lim`.")
    if rebuild_by is not None and rebuild_by not in years:
        raise InputError(
            f"`rebuild_by` must be a year of the projection, {years[0]} to {years[-1]}; got {rebuild_by!r}. "
            "For a later one, raise <project.years=>."
        )


def _about_rebuilding(f_rebuild: tuple[float, str] | None, rebuild_to: str) -> Iterator[Finding]:
    if f_rebuild is None:
        if rebuild_to != "s_msy":
            yield no_effect("rebuild_to", "no year was set to rebuild by", "Give <rebuild_by=> too.")
        return
    f, meaning = f_rebuild
    if np.isfinite(f):
        yield F_REBUILD.finding(f"F = {number(f)} is {meaning}.", value=f, minor=True)
    else:
        yield F_REBUILD.finding(f"{capital(meaning)}.")


def _unused(management: Management, scenarios: Sequence[Scenario], rebuilds: bool) -> list[Finding]:
    targeted = [one for one in scenarios if (one.f[~one.exact] > 0).any()]
    if not targeted and not rebuilds:
        why = "it acts on a target F, and no scenario has one above 0"
        return [no_effect(name, why) for name, value in vars(management).items() if value]
    findings = []
    if management.b_trigger and not rebuilds and all(one.rule for one in targeted):
        findings.append(no_effect("b_trigger", "each rule has a trigger of its own"))
    triggers = [one.rule.trigger for one in scenarios if one.rule]
    return [*findings, *replace(management, b_trigger=max([management.b_trigger, *triggers])).unused()]
