"""`catch_options`: next year's catch under each of the usual options."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.curves.support import one_number
from bayes_sr.data.ages.numbers import NumbersAtAge
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, Kind, about
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.quantities import symbol, with_unit
from bayes_sr.results.estimate import Estimate
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.simulation.advised import Advice
from bayes_sr.simulation.catch_table import MSY_RULE, AdviceYear, Option
from bayes_sr.simulation.forecast import Forecast
from bayes_sr.simulation.options import CatchOptions
from bayes_sr.simulation.projection import shortfalls
from bayes_sr.simulation.scenarios import Scenario, sorted_out
from bayes_sr.simulation.start import AskedStart, NoStart
from bayes_sr.simulation.year_choice import YearChoice
from bayes_sr.simulation.yearly_step import NO_ERROR
from bayes_sr.words import number, together_with
from bayes_sr.workflows.advice import advice

INTERIM = Kind("interim", severity="note")
SPAWNING_TIME = Kind("spawning_time", severity="note")
BELOW_B_LIM = Kind(
    "below_b_lim", "The MSY rule is not enough", reach=1.5,
    action="Consider a rebuilding plan.",
)  # fmt: skip
NO_OPTION = Kind("no_option", "Options left out", reach=0.3)
EXACT_START = Kind(
    "exact_start", "No doubt about the stock's size", reach=0.35,
    remedy="Give its CV with <current.spawners_cv=>.", action="Give its CV.",
)  # fmt: skip


def catch_options(
    fit: Advice | Assessment | Estimate,
    ages: AgeSchedule | None = None,
    numbers: NumbersAtAge | None = None,
    seed: int | None = None,
    *,
    interim_catch: float | None = None,
    interim_f: float | None = None,
    f: ArrayLike | None = None,
    catch: ArrayLike | None = None,
    f_msy: float | str | None = None,
    b_lim: float | str | None = None,
    b_trigger: float | str | None = None,
    spawners: float | None = None,
    spawners_cv: float | None = None,
    current_f: float | None = None,
    start_year: int | None = None,
    biology_years: YearChoice = None,
    recruitment_years: YearChoice = None,
    rho: float | None = None,
    replicates: int = 1000,
    prob: float = 0.95,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float | None = None,
) -> CatchOptions:
    """The catch in the advice year under each of the usual options, and the SSB that each leaves.

    The interim year is the first whose F the input does not give. The advice year is the next.

    Parameters
    ----------
    fit
        The result of `advice`, whose reference points and choices are used. Or an assessment or any
        estimate, for which `advice` is run first.
    ages, f_msy, b_lim, b_trigger, covariates, productivity, scale
        As in `advice`, if that is still to be run.
    numbers, spawners, spawners_cv, current_f, start_year
        Where it starts, as in `project`.
    biology_years, recruitment_years
        The years that supply the coming biology and recruits, as in `project`.
    interim_catch, interim_f
        What is assumed for the interim year. By default F stays at its last value.
    f, catch
        Further options of your own: F values, and total catches by weight.
    seed, rho, replicates, prob
        As in `project`.

    Returns
    -------
    The options. `table` has a row for each, `assumptions` says what it rests on, and `advice` has the
    reference points.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> fit = bsr.fit(bsr.example_file("groundfish_summary"), "hockey_stick", seed=1)
    >>> ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    >>> options = bsr.catch_options(fit, ages, interim_catch=20_000, replicates=100, seed=1)
    >>> options.table.columns[:5].tolist()
    ['basis', 'year', 'f', 'catch', 'next_spawners']
    """
    if interim_catch is not None and interim_f is not None:
        raise InputError("Give <interim_catch=> or <interim_f=>, and not both.")
    own_options = _own_options(f, catch)
    conditions = Conditions.of(covariates, productivity, scale=scale)
    if isinstance(fit, Advice):
        if conditions.given or any(value is not None for value in (ages, f_msy, b_lim, b_trigger)):
            raise InputError(
                "Advice already has its life history, conditions and reference points. "
                "Give those to `advice`."
            )
        basis = fit.basis
        rho = fit.rho if rho is None else rho
        seed = fit.seed if seed is None else seed
    else:
        basis = Basis.of(fit, ages, conditions)
    if seed is None and basis.assessment:
        seed = basis.assessment.seed
    seed = choose_seed(seed)
    schedule = basis.schedule("A table of catch options")
    asked = AskedStart(
        numbers, spawners, spawners_cv, current_f, start_year, biology_years, recruitment_years
    )
    forecast = Forecast.of(basis, schedule, asked, rho, replicates, seed)
    start = forecast.start
    if interim_catch is None and interim_f is None and not start.knows_f:
        raise NoStart("The last F is not known, so give `interim_f` or `interim_catch` for the interim year.")

    if isinstance(fit, Advice):
        advised = fit
    else:
        advised = advice(
            fit, ages, "auto" if b_lim is None else b_lim, f_msy=f_msy, b_trigger=b_trigger, seed=seed,
            rho=rho, replicates=replicates, covariates=covariates, productivity=productivity, scale=scale,
        )  # fmt: skip

    interim = 1 if start.is_over else 0
    futures = forecast.futures(interim + 3, NO_ERROR)
    until_then = Scenario.blank("the interim catch", futures.years).after(start)
    if interim_catch is not None:
        until_then = until_then.having(interim, catch=one_number("interim_catch", interim_catch))
    else:
        assumed_f = start.f if interim_f is None else one_number("interim_f", interim_f)
        until_then = until_then.having(interim, assumed_f, exact=True)
    by_year = futures.by_year([until_then], {}, prob)

    year = AdviceYear(futures, until_then)
    points = advised.values
    options = [*year.usual_options(points, by_year["realised_f"][interim]), *own_options]
    table = year.table(options, points["b_lim"], prob)
    findings = [
        _about_interim(by_year.iloc[interim], by_year.iloc[interim + 1], advised.units, year),
        *_about_spawning_time(year),
        *forecast.findings(futures.years),
        *shortfalls(by_year),
        *_about_msy_rule(options, table),
        *_about_what_is_lacking(advised, start.spawners.cv),
    ]
    settings = {
        "start_year": start.year,
        "interim_catch": interim_catch,
        "interim_f": interim_f,
        "replicates": replicates,
        "prob": prob,
        "seed": seed,
    }
    estimate = basis.estimate
    return CatchOptions(
        estimate,
        advised,
        table,
        settings,
        about(estimate.stock, estimate.curve, findings),
        year.spawns_in_autumn,
    ).warned()


def _own_options(f: ArrayLike | None, catch: ArrayLike | None) -> list[Option]:
    rates, f_paths = sorted_out("f", f)
    catches, catch_paths = sorted_out("catch", catch)
    if f_paths or catch_paths:
        raise InputError("A catch option is for the advice year alone. For values by year, use project.")
    return [
        *(Option(f"F = {rate:.6g}", f=rate) for rate in rates),
        *(Option(f"Catch = {amount:,.10g}", catch=amount) for amount in catches),
    ]


def _about_interim(interim: pd.Series, advice_year: pd.Series, units: Units, year: AdviceYear) -> Finding:
    """It gives the SSB from which the options' changes are counted."""
    before = interim if year.spawns_in_autumn else advice_year
    text = (
        f"The interim year, {interim['year']}, is assumed to have an F of {number(interim['realised_f'])} "
        f"and a catch of {with_unit(number(interim['catch']), 'catch', units)}, which leaves an SSB of "
        f"{with_unit(number(before['spawners']), 'spawners', units)} in {before['year']}."
    )
    return INTERIM.finding(text)


def _about_spawning_time(year: AdviceYear) -> Iterator[Finding]:
    if year.spawns_in_autumn:
        yield SPAWNING_TIME.finding(
            f"Spawning is late in the year, so the rule and the risks go by the SSB of {year.year} itself."
        )
    elif year.trigger_year < year.year:
        yield SPAWNING_TIME.finding(
            f"Spawning is in spring, so the rule compares B_trigger with the SSB of {year.trigger_year}."
        )


def _about_msy_rule(options: Sequence[Option], table: pd.DataFrame) -> Iterator[Finding]:
    for option, risk in zip(options, table["p_below_b_lim"], strict=True):
        if option.basis != MSY_RULE:
            continue
        if option.held_to_b_lim and option.f:
            yield BELOW_B_LIM.finding(
                "The MSY rule's catch is cut further, to leave SSB at B_lim.", value=risk
            )
        elif option.held_to_b_lim or (not option.f and risk > 0.5):
            yield BELOW_B_LIM.finding("SSB will probably be below B_lim even with no catch.", value=risk)


def _about_what_is_lacking(advised: Advice, spawners_cv: float) -> list[Finding]:
    findings = []
    lacking = [
        symbol(n) for n in ("f_msy", "f_msy_lower", "f_msy_upper", "f_pa") if np.isnan(advised.values[n])
    ]
    if lacking and advised.runs:
        meaning = f"The table has no option for {together_with(lacking)}, which the simulation did not reach."
        findings.append(NO_OPTION.finding(meaning))
    if not spawners_cv:
        meaning = "The stock's starting size is taken as exact, so the intervals and risks are too small."
        findings.append(EXACT_START.finding(meaning))
    return findings
