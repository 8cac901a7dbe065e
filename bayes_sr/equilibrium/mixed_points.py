"""Reference points and status over several runs of an assessment, each with its own schedule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from bayes_sr.arrays import Positions, evenly, quantiles
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.checks import edge_of_collapse
from bayes_sr.equilibrium.current import STATUS_YEARS, Current
from bayes_sr.equilibrium.life_draws import places
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.mismatch import UNITS
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.proxies import Proxies
from bayes_sr.equilibrium.solver import end_to_end
from bayes_sr.equilibrium.status import Status, Targets, status_of
from bayes_sr.errors import InputError, whole_number
from bayes_sr.findings import Check, Finding, Kind, about
from bayes_sr.results.average import Average, draw_counts
from bayes_sr.sampling.settings import MOST_DRAWS
from bayes_sr.words import listing, number, spans

RUNS = Kind("runs", severity="note")
NOT_MIXED = Kind("not_mixed", severity="note")
MIXED_CONDITIONS = Kind("mixed_conditions", "Runs under different conditions", reach=0.6)


class RunMixture(Average):
    """The draws of several runs' fits."""

    members_are = "runs"

    @property
    def curve(self) -> str:
        return "runs"

    @property
    def title(self) -> str:
        return f"Mixture of {len(self.weights)} runs for {self.stock}"

    def basis(self, curve: str, aside: str) -> str:
        return f"Over {len(self.weights)} runs of the assessment"


@dataclass(frozen=True, eq=False, repr=False)
class MixedPoints(ReferencePoints):
    """Made by `mix`. `life_history` and `conditions` are those of the weightiest run."""

    runs: Mapping[str, ReferencePoints]
    """Those that have any draws, the weightiest first."""
    taken: Sequence[Positions]
    """Which of each run's draws are used."""
    owners: Sequence[int]
    """For each of `parts`, the position of its run."""

    @property
    def lives(self) -> Sequence[LifeHistory]:
        runs = list(self.runs.values())
        return [runs[owner].life_history for owner in self.owners]

    @property
    def run_numbers(self) -> Sequence[int]:
        return self.owners

    @property
    def has_intervals(self) -> bool:
        return all(run.has_intervals for run in self.runs.values())

    @property
    def inherited(self) -> Check:
        return self.estimate.check()

    @property
    def title(self) -> str:
        return f"Reference points for {self.estimate.stock} over {len(self.runs)} runs"


def _fishing_basis(points: ReferencePoints) -> str:
    life = points.life_history
    if not isinstance(life, AgeSchedule):
        return "harvest rates"
    return f"mean F over ages {life.fbar[0]}-{life.fbar[1]}" if life.fbar else "F on selectivity as given"


def _check_comparable(runs: Mapping[str, ReferencePoints]) -> None:
    by_fishing = {_fishing_basis(points): name for name, points in runs.items()}
    by_recruitment = {points.conditions.recruitment_words: name for name, points in runs.items()}
    for kinds, fix in (
        (by_fishing, "Give them one kind of life history, with the same `fbar`."),
        (by_recruitment, "Give them the same `recruitment`."),
    ):
        if len(kinds) > 1:
            uses = " and ".join(f"{name!r} uses {kind}" for kind, name in kinds.items())
            raise InputError(f"The runs cannot be mixed: {uses}. {fix}")


def _counts_by_run(
    runs: Mapping[str, ReferencePoints], weights: Mapping[str, float], draws: int
) -> dict[str, int]:
    """How many draws each run gives, the weightiest first. Ties go by values, and never by names."""

    def rank(name: str) -> tuple[float, ...]:
        return -weights[name], *(float(np.nansum(values)) for values in runs[name].values.values())

    names = sorted(runs, key=rank)
    draws = whole_number("draws", draws, 1, MOST_DRAWS)
    counts = draw_counts(np.array([weights[name] for name in names]), draws)
    return {name: int(count) for name, count in zip(names, counts, strict=True) if count}


def mixed(runs: Mapping[str, ReferencePoints], weights: Mapping[str, float], draws: int) -> MixedPoints:
    """`mix`, without a word. The weights sum to 1."""
    _check_comparable(runs)
    counts = _counts_by_run(runs, weights, draws)
    used = {name: runs[name] for name in counts}
    taken = [evenly(counts[name], run.counts["draws"]) for name, run in used.items()]
    weightiest = next(iter(used.values()))

    parts = []
    owners = []
    as_fitted = {}
    for owner, (name, run) in enumerate(used.items()):
        index = taken[owner]
        for part, fitted, span in zip(run.parts, run.estimate.parts, places(run.parts), strict=True):
            within = index[(index >= span.start) & (index < span.stop)] - span.start
            if len(within):
                parts.append(part.take(within))
                owners.append(owner)
                as_fitted[f"{name}, {part.curve.name}, {len(parts)}"] = fitted.take(
                    within * len(fitted) // len(part)
                )

    shared = [name for name in weightiest.values if all(name in run.values for run in used.values())]
    values = end_to_end(
        [
            {name: run.values[name][index] for name in shared}
            for run, index in zip(used.values(), taken, strict=True)
        ]
    )
    doubts = []
    for name, run in used.items():
        for finding in run.check():
            if finding.status != "pass":
                doubts.append(replace(finding, curve=", ".join(filter(None, [name, finding.curve]))))
    stock = weightiest.estimate.stock
    sampled = all(run.estimate.has_intervals for run in used.values())
    estimate = RunMixture(stock, as_fitted, weights, "given", tuple(doubts), None, sampled)

    pressure = weightiest.pressure
    findings = [
        *_about_the_runs(used, weights, shared),
        *_about_conditions(used),
        *edge_of_collapse(values[f"{pressure}_msy"], values[f"{pressure}_crash"], pressure),
    ]
    return MixedPoints(
        estimate,
        weightiest.life_history,
        weightiest.conditions,
        parts,
        values,
        about(stock, "runs", findings),
        used,
        taken,
        owners,
    )


def _about_the_runs(
    runs: Mapping[str, ReferencePoints], weights: Mapping[str, float], shared: Sequence[str]
) -> Iterator[Finding]:
    stated = ", ".join(f"{name} {weight:.0%}" for name, weight in weights.items())
    yield RUNS.finding(f"The runs have your weights: {stated}.")
    stocks = dict.fromkeys(run.estimate.stock for run in runs.values())
    if len(stocks) > 1:
        text = f"The runs are named {listing(stocks)}. They are taken to be one stock, under the first name."
        yield RUNS.finding(text)
    if left_out := sorted({name for run in runs.values() for name in run.values} - set(shared)):
        yield NOT_MIXED.finding(f"Not every run has {listing(left_out)}, so they are left out.")
    medians = [quantiles(run.values["s_msy"], [0.5])[0] for run in runs.values()]
    sizes = [size for size in medians if 0 < size < np.inf]
    if sizes and max(sizes) > 100 * min(sizes):
        meaning = "The runs seem to be in different units, so the mixed MSY and biomasses mean nothing."
        seen = f"Their S_MSY runs from {number(min(sizes))} to {number(max(sizes))}."
        yield UNITS.finding(meaning, seen, "Put them in the same units.")


def _about_conditions(runs: Mapping[str, ReferencePoints]) -> Iterator[Finding]:
    """What each run assumes. A note that holds for only some of the runs names them."""
    runs_by_note: dict[Finding, list[str]] = {}
    for name, run in runs.items():
        for note in about(None, None, run.findings):
            if note.name in ("recruitment", "covariates", "scale"):
                runs_by_note.setdefault(note, []).append(name)
    for note, names in runs_by_note.items():
        yield note if len(names) == len(runs) else replace(note, meaning=f"{listing(names)}: {note.meaning}")

    if any(_conditions_differ(one, other) for one, other in combinations(runs.values(), 2)):
        meaning = "The runs are taken under different conditions, so the mixture holds for none of them."
        seen = "; ".join(f"{name}: {_conditions_words(run)}" for name, run in runs.items())
        fix = "Unless that is the doubt you mean to show, give them the same."
        yield MIXED_CONDITIONS.finding(meaning, f"{seen}.", fix)


def _period(run: ReferencePoints) -> set[int]:
    """The spawning years whose productivity it has; empty if that is the same in all."""
    return {year for finding in run.findings if finding.name == "covariates" for year in finding.years}


def _conditions_differ(one: ReferencePoints, other: ReferencePoints) -> bool:
    """Runs that end a few years apart share some recent years, and do not count as different."""
    if one.conditions.in_period(None).covariates != other.conditions.in_period(None).covariates:
        return True
    if not _period(one) or not _period(other) or _period(one) == _period(other):
        return False
    if one.conditions.names_years or other.conditions.names_years:
        return one.conditions.productivity != other.conditions.productivity
    return _period(one).isdisjoint(_period(other))


def _conditions_words(run: ReferencePoints) -> str:
    words = run.conditions.in_period(None).labels
    if _period(run):
        words.append(f"productivity of {spans(_period(run))}")
    return ", ".join(words) or "the defaults"


def mixed_status(points: MixedPoints, each: Sequence[Current], threshold: float, proxies: Proxies) -> Status:
    """Each run's own spawners and F against its own reference points."""
    by_run = {}
    for (name, run), now in zip(points.runs.items(), each, strict=True):
        by_run[name] = status_of(run, now, threshold, proxies=proxies)
    if len({tuple(status.ratios) for status in by_run.values()}) > 1:
        raise InputError(
            "Some runs list both spawners and fishing, and some do not. Give `spawners` and `f`."
        )

    shares = []
    findings = []
    for (name, status), index in zip(by_run.items(), points.taken, strict=True):
        shares.append({ratio: v[evenly(len(index), len(v))] for ratio, v in status.ratios.items()})
        for finding in status.findings:
            if finding.name in ("current", "proxy"):
                findings.append(replace(finding, meaning=f"{name}: {finding.meaning}"))
            elif finding.name != "covariates":
                findings.append(finding)
    findings += [finding for finding in points.findings if finding.name in ("covariates", "mixed_conditions")]

    now = each[0]
    if len({(one.spawners and one.spawners.year, one.f and one.f.year) for one in each}) > 1:
        spawners = now.spawners and now.spawners._replace(year=None)
        fishing = now.f and now.f._replace(year=None)
        now = replace(now, spawners=spawners, f=fishing)
        meaning = "The runs end in different years, so their status is not that of any one year."
        findings.append(STATUS_YEARS.finding(meaning, fix="Choose one with `year`."))
    if now.history:
        findings.append(RUNS.finding(f"The past years shown are those of {next(iter(by_run))}."))
    each_once = tuple(dict.fromkeys(about(points.estimate.stock, "runs", findings)))
    ratios = end_to_end(shares)
    taken = list(zip(by_run.values(), points.taken, strict=True))
    targets = Targets(
        np.concatenate([status.targets.spawners[index] for status, index in taken]),
        np.concatenate([status.targets.f[index] for status, index in taken]),
    )
    return Status(points.estimate, points, now, threshold, ratios, each_once, targets, each, proxies=proxies)
