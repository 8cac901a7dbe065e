"""Reference points and status over several runs of an assessment, each with its own schedule."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayes_sr.arrays import Array, Positions, evenly, quantiles
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.checks import edge_of_collapse
from bayes_sr.equilibrium.current import Current
from bayes_sr.equilibrium.life_draws import places
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.solver import end_to_end
from bayes_sr.equilibrium.status import Status, status_of
from bayes_sr.errors import InputError, whole_number
from bayes_sr.findings import Check, Finding, about
from bayes_sr.results.average import Average, draw_counts
from bayes_sr.words import listing, number


class RunMixture(Average):
    """The draws of several runs' fits."""

    @property
    def curve(self) -> str:
        return "runs"

    @property
    def title(self) -> str:
        return f"Mixture of {len(self.weights)} runs for {self.stock}"


@dataclass(frozen=True, eq=False, repr=False)
class MixedPoints(ReferencePoints):
    """Made by `mix`. `life_history` is that of the weightiest run."""

    runs: Mapping[str, ReferencePoints]
    """Those that have any draws, the weightiest first."""
    taken: Sequence[Positions]
    """Which of each run's draws are used."""
    owners: Sequence[int]

    @property
    def lives(self) -> Sequence[LifeHistory]:
        runs = list(self.runs.values())
        return [runs[owner].life_history for owner in self.owners]

    @property
    def _runs(self) -> Sequence[int]:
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


def _comparable(runs: Mapping[str, ReferencePoints]) -> None:
    def basis(points: ReferencePoints) -> str:
        life = points.life_history
        if not isinstance(life, AgeSchedule):
            return "harvest rates"
        return f"mean F over ages {life.fbar[0]}-{life.fbar[1]}" if life.fbar else "F on selectivity as given"

    for kind, fix in (
        (basis, "Give them one kind of life history, with the same `fbar`."),
        (lambda points: f"{points.recruitment} recruitment", "Give them the same `recruitment`."),
    ):
        if len(found := {kind(points): name for name, points in runs.items()}) > 1:
            uses = " and ".join(f"{name!r} uses {what}" for what, name in found.items())
            raise InputError(f"The runs cannot be mixed: {uses}. {fix}")


def mixed(runs: Mapping[str, ReferencePoints], shares: Array, draws: int) -> MixedPoints:
    _comparable(runs)
    counts = dict(zip(runs, draw_counts(shares, whole_number("draws", draws, 1)), strict=True))
    used = {name: runs[name] for name in sorted(runs, key=lambda name: -counts[name]) if counts[name]}
    first, taken, parts, owners, members, said = next(iter(used.values())), [], [], [], {}, []
    for owner, (name, run) in enumerate(used.items()):
        taken.append(index := evenly(counts[name], run.counts["draws"]))
        for part, fitted, span in zip(run.parts, run.estimate.parts, places(run.parts), strict=True):
            if len(own := index[(index >= span.start) & (index < span.stop)] - span.start):
                parts.append(part.take(own))
                owners.append(owner)
                members[f"{name}, {part.curve.name}, {len(parts)}"] = fitted.take(
                    own * len(fitted) // len(part)
                )
        said += [
            replace(f, curve=", ".join(filter(None, [name, f.curve])))
            for f in run.check()
            if f.status != "pass"
        ]
    shared = [quantity for quantity in first.values if all(quantity in run.values for run in used.values())]
    values = end_to_end(
        [{n: run.values[n][index] for n in shared} for run, index in zip(used.values(), taken, strict=True)]
    )
    weights, stock = dict(zip(runs, shares.tolist(), strict=True)), first.estimate.stock
    sampled = all(run.estimate.has_intervals for run in used.values())
    estimate = RunMixture(stock, members, weights, "given", tuple(said), None, sampled)
    stated = ", ".join(f"{name} {weight:.0%}" for name, weight in weights.items())
    findings = [Finding("runs", "note", f"The runs have your weights: {stated}.")]
    if len(stocks := dict.fromkeys(run.estimate.stock for run in used.values())) > 1:
        text = f"The runs are named {listing(stocks)}. They are taken to be one stock, under the first name."
        findings.append(Finding("runs", "note", text))
    if left := sorted({quantity for run in used.values() for quantity in run.values} - set(shared)):
        findings.append(
            Finding("not_mixed", "note", f"Not every run has {listing(left)}, so they are left out.")
        )
    sizes = [size for run in used.values() if 0 < (size := quantiles(run.values["s_msy"], [0.5])[0]) < np.inf]
    if sizes and max(sizes) > 100 * min(sizes):
        meaning = "The runs seem to be in different units, so the mixed MSY and biomasses mean nothing."
        seen = f"Their S_MSY runs from {number(min(sizes))} to {number(max(sizes))}."
        findings.append(Finding("units", "caution", meaning, seen, "Put them in the same units."))
    pressure = first.pressure
    findings += edge_of_collapse(values[f"{pressure}_msy"], values[f"{pressure}_crash"], pressure)
    return MixedPoints(
        estimate,
        first.life_history,
        first.recruitment,
        parts,
        values,
        about(stock, "runs", findings),
        used,
        taken,
        owners,
    )


def mixed_status(points: MixedPoints, each: Sequence[Current], threshold: float) -> Status:
    """Each run's own spawners and F against its own reference points."""
    found = {
        name: status_of(run, now, threshold)
        for (name, run), now in zip(points.runs.items(), each, strict=True)
    }
    if len({tuple(one.ratios) for one in found.values()}) > 1:
        raise InputError(
            "Some runs list both spawners and fishing, and some do not. Give `spawners` and `f`."
        )
    ratios = end_to_end(
        [
            {name: v[evenly(len(index), len(v))] for name, v in one.ratios.items()}
            for one, index in zip(found.values(), points.taken, strict=True)
        ]
    )
    said = tuple(
        replace(f, meaning=f"{name}: {f.meaning}" if f.name == "current" else f.meaning, curve="runs")
        for name, one in found.items()
        for f in one.findings
    )
    now, own = each[0], list[Finding]()
    if len({(one.spawners and one.spawners.year, one.f and one.f.year) for one in each}) > 1:
        spawners, f = (seen and seen._replace(year=None) for seen in (now.spawners, now.f))
        now = replace(now, spawners=spawners, f=f)
        meaning = "The runs end in different years, so their status is not that of any one year."
        own.append(Finding("status_years", "caution", meaning, fix="Choose one with `year`."))
    if now.history:
        own.append(Finding("runs", "note", f"The past years shown are those of {next(iter(found))}."))
    said += about(points.estimate.stock, "runs", own)
    return Status(points.estimate, points, now, threshold, ratios, tuple(dict.fromkeys(said)), each)
