"""Ways of fishing through the years of a projection: a target F, a catch or a rule in each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, Flags
from bayes_sr.curves.support import one_number
from bayes_sr.errors import InputError, whole_number
from bayes_sr.findings import Finding, Kind
from bayes_sr.simulation.harvest_rule import HarvestRule
from bayes_sr.simulation.opening import Opening
from bayes_sr.simulation.start import Start
from bayes_sr.simulation.yearly_step import Replicates, Rule
from bayes_sr.words import number, spans

ByYear: TypeAlias = Mapping[int, float] | pd.Series
Asked: TypeAlias = ArrayLike | ByYear | Sequence[float | ByYear] | None
Rules: TypeAlias = Mapping[str, HarvestRule] | Sequence[HarvestRule] | HarvestRule | None
YEAR_IS_OVER = Kind(
    "year_is_over", "A year that is over", reach=0.5, remedy="To keep that F, leave the year out."
)
BY_YEAR = Kind("by_year", severity="note")
HARVEST_RULE = Kind("harvest_rule", severity="note")


@dataclass(frozen=True, eq=False)
class Scenario:
    """Each array has a value for every year from the start. A year with neither keeps the last year's F."""

    name: str
    f: Array
    """The target; NaN where there is none."""
    catch: Array
    exact: Flags
    """Where F is a fact or an assumption, and so has no error and no trigger."""
    constant_f: float | None = None
    """Its target, if it has only one."""
    rule: HarvestRule | None = None
    """What sets the fishing in the years that have a target."""

    @classmethod
    def blank(cls, name: str, years: int) -> "Scenario":
        return cls(name, np.full(years, np.nan), np.full(years, np.nan), np.zeros(years, bool))

    def having(
        self, when: int | slice, f: float = np.nan, catch: float = np.nan, exact: bool = False
    ) -> "Scenario":
        """With this F or catch in those years, which are counted from the start."""
        changed = replace(self, f=self.f.copy(), catch=self.catch.copy(), exact=self.exact.copy())
        changed.f[when] = f
        changed.catch[when] = catch
        changed.exact[when] = exact
        return changed

    def after(self, start: Start) -> "Scenario":
        """A starting year that is over keeps its F."""
        return self.having(0, start.f, exact=True) if start.is_over else self


@dataclass(frozen=True, eq=False)
class Agreed:
    """The first years, whose fishing is settled: one that is over, and any with a quota."""

    start: Start
    quotas: Mapping[int, float]

    def then(self, scenario: Scenario) -> Scenario:
        """The scenario, from the first year after those."""
        if not self.quotas:
            return scenario.after(self.start)
        first = _by_year(scenario.name, {}, self.quotas, self.start, len(scenario.f))
        for year in range(max(self.quotas) - self.start.year + 1):
            scenario = scenario.having(year, first.f[year], first.catch[year], first.exact[year])
        return scenario

    def before(self, year: int) -> "Agreed":
        """Catches that run up to that year leave nothing to decide, so they are a scenario and no quota."""
        return self if max(self.quotas, default=year) < year - 1 else replace(self, quotas={})


def at_f(f: float, years: int, b_trigger: float = 0.0) -> Scenario:
    name = f"F = {f:.6g}, with the trigger" if f and b_trigger else f"F = {f:.6g}"
    return replace(Scenario.blank(name, years).having(slice(None), f), constant_f=f)


def rule_of(scenarios: Sequence[Scenario], replicates: Replicates) -> Rule:
    targets, catches, exact = (
        np.array([getattr(one, n) for one in scenarios]) for n in ("f", "catch", "exact")
    )

    def rule(now: Opening) -> Array:
        target = targets[:, now.year]
        f = np.where(exact[:, now.year, None], target[:, None], replicates.at_f(target)(now))
        f = np.where(np.isnan(target)[:, None], now.last_f, f)
        catch = np.repeat(catches[:, now.year, None], f.shape[1], axis=1)
        for row, scenario in enumerate(scenarios):
            if scenario.rule and np.isfinite(target[row]) and not exact[row, now.year]:
                this = np.arange(len(scenarios)) == row
                perceived = now.ssb[this] * replicates.perception[now.year]
                f[this], catch[this] = scenario.rule.advise(
                    now.of(this), perceived, replicates.advice[now.year]
                )
        by_catch = np.isfinite(catch).any(axis=1)
        if by_catch.any():
            taking = now.of(by_catch).f_taking(np.nan_to_num(catch[by_catch]))
            f[by_catch] = np.where(np.isnan(catch[by_catch]), f[by_catch], taking)
        return f

    return rule


def _is_by_year(given: object) -> bool:
    """A Series is by year only if its index holds years. Otherwise it is a list, as any other."""
    if isinstance(given, pd.Series):
        labels = pd.to_numeric(given.index.to_series(), errors="coerce")
        return len(given) > 0 and bool(labels.between(1700, 2400).all())
    return isinstance(given, Mapping)


def sorted_out(name: str, given: Asked) -> tuple[list[float], list[dict[int, float]]]:
    """The argument `f` or `catch`, checked, as its constant values and its paths by year."""
    if given is None:
        return [], []
    listed: list = [given]
    if isinstance(given, list | tuple) and any(map(_is_by_year, given)):
        listed = list(given)
    elif not _is_by_year(given):
        listed = np.ravel(np.asarray(given, dtype=object)).tolist()
    constants = [one_number(name, value) for value in listed if not _is_by_year(value)]
    paths = []
    for path in filter(_is_by_year, listed):
        years = [whole_number(f"Each year of {name}", _as_year(year), -1_000_000) for year in path.keys()]  # noqa: SIM118
        if not years or len(set(years)) < len(years):
            raise InputError(f"`{name}` by year must have each year once, as in {{2025: 0.3, 2026: 0.2}}.")
        paths.append(
            {year: one_number(name, value) for year, (_, value) in zip(years, path.items(), strict=True)}
        )
    return list(dict.fromkeys(constants)), paths


def _as_year(label: object) -> object:
    if isinstance(label, str) and label.isdigit():
        return int(label)
    return label


def named_rules(given: Rules) -> dict[str, HarvestRule]:
    """The argument `rules`, checked."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        rules = {str(name): rule for name, rule in given.items()}
    else:
        listed: Sequence = given if isinstance(given, list | tuple) else [given]
        rules = {f"rule {position}": rule for position, rule in enumerate(listed, 1)}
    for name, rule in rules.items():
        if not isinstance(rule, HarvestRule):
            raise InputError(f"Each of `rules` must be a HarvestRule, but {name!r} is {rule!r:.60}.")
    return rules


def scenarios_of(
    f: Asked, catch: Asked, rules: Rules, start: Start, years: int, b_trigger: float
) -> tuple[list[Scenario], Agreed, list[Finding]]:
    """The user's scenarios over this many years, the years that are agreed, and what must be said."""
    rates, f_paths = sorted_out("f", f)
    catches, catch_paths = sorted_out("catch", catch)
    by_name = named_rules(rules)
    scenarios = [at_f(rate, years, b_trigger).after(start) for rate in rates]
    for amount in catches:
        constant = Scenario.blank(f"catch = {amount:,.10g}", years).having(slice(None), catch=amount)
        scenarios.append(constant.after(start))

    # One series of catches is joined to each F by year that names other years, as a quota is.
    joined = len(catch_paths) == 1 and all(path.keys().isdisjoint(catch_paths[0]) for path in f_paths)
    agreed = Agreed(start, catch_paths[0] if joined else {})
    paths: list[tuple[dict, dict]] = [(path, {}) for path in f_paths] + [({}, path) for path in catch_paths]
    if joined and f_paths:
        paths = [(path, catch_paths[0]) for path in f_paths]
        if min(map(min, f_paths)) < max(agreed.quotas):
            agreed = replace(agreed, quotas={})
    elif by_name and agreed.before(start.year + years).quotas:
        paths = []
    findings: list[Finding] = []
    for position, (f_path, catch_path) in enumerate(paths, 1):
        name = (
            " and ".join(word for word, path in (("F", f_path), ("catch", catch_path)) if path) + " by year"
        )
        if len(paths) > 1:
            name += f" ({position})"
        scenarios.append(_by_year(name, f_path, catch_path, start, years))
        findings += _about_path(name, sorted({*f_path, *catch_path}), start, years)

    agreed = agreed.before(start.year + years)
    for name, rule in by_name.items():
        if name in (scenario.name for scenario in scenarios):
            raise InputError(f"The rule {name!r} has the name of another scenario. Rename it.")
        scenarios.append(agreed.then(replace(at_f(rule.f, years), name=name, rule=rule)))
        findings.append(HARVEST_RULE.finding(f"The rule {name!r} is {rule}."))
    findings += _about_quotas(agreed, bool(by_name), bool(rates))
    return scenarios, agreed, findings


def _about_quotas(agreed: Agreed, any_rule: bool, any_constant_f: bool) -> Iterator[Finding]:
    if not agreed.quotas:
        return
    given = f"the catches given for {spans(agreed.quotas)}"
    if any_rule:
        yield BY_YEAR.finding(f"Each rule begins after {given}.")
        if agreed.start.is_over and agreed.start.year in agreed.quotas:
            yield _year_is_over("The catch", agreed.start)
    if any_constant_f:
        yield BY_YEAR.finding(
            f"A constant F is a scenario of its own, and does not take {given}. To follow them with an F, "
            f"give it by year, from {max(agreed.quotas) + 1}."
        )


def _year_is_over(subject: str, start: Start) -> Finding:
    return YEAR_IS_OVER.finding(
        f"{subject} has a value for {start.year}. That is used in place of the F of {number(start.f)} that "
        "the input gives that year."
    )


def _by_year(
    name: str, f: Mapping[int, float], catch: Mapping[int, float], start: Start, years: int
) -> Scenario:
    """Each value holds until the next. Until the first, F stays as it starts."""
    scenario = Scenario.blank(name, years).having(slice(None), start.f, exact=True)
    for year in sorted({*f, *catch}):
        if not start.year <= year < start.year + years:
            raise InputError(
                f"The scenario {name} has a value for {year}, but the projection runs from {start.year} to "
                f"{start.year + years - 1}. Leave it out, or change <start_year=> or <project.years=>."
            )
        scenario = scenario.having(
            slice(year - start.year, None), f.get(year, np.nan), catch.get(year, np.nan)
        )
    return scenario


def _about_path(name: str, listed: list[int], start: Start, years: int) -> list[Finding]:
    findings = []
    if start.is_over and listed[0] == start.year:
        findings.append(_year_is_over(f"The scenario {name}", start))
    words = []
    if before := range(start.year + start.is_over, listed[0]):
        words.append(f"F stays at {number(start.f)} in {spans(before)}")
    if len(listed) < start.year + years - listed[0]:
        words.append("a year without a value of its own repeats the one before")
    if words:
        findings.append(BY_YEAR.finding(f"In the scenario {name}, {', and '.join(words)}."))
    return findings
