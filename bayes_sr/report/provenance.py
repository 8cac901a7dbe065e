"""What is needed to repeat the work: data, models, priors, seeds, life histories and versions."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.many_points import ManyPoints
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.salmon import ExtinctionHarvest
from bayes_sr.models.priors import prior_table
from bayes_sr.models.problem import Problem
from bayes_sr.plots.contents import Contents
from bayes_sr.report.blocks import Block, Lines, Section, capped, frame_table
from bayes_sr.results.average import Average
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.fit import Fit
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.result import Result
from bayes_sr.sampling.settings import Sampling
from bayes_sr.simulation.projection import Projection
from bayes_sr.simulation.stochastic import StochasticMSY
from bayes_sr.storage.versions import versions
from bayes_sr.words import number
from bayes_sr.workflows.advice import Advice
from bayes_sr.workflows.fit_each import Batch

_MOST_LINES = 200


def _settings(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items() if value not in (None, [], {}, ()))


def _sampler(asked: Sampling, kept: Sampling | None = None) -> str:
    words = (
        f"Seed {asked.seed}; {asked.chains} chains of {asked.draws:,} draws after {asked.tune:,} of tuning, "
        f"target_accept {asked.target_accept:g}, up to {asked.retries} retries."
    )
    if kept and (kept.tune, kept.target_accept, kept.thin) != (asked.tune, asked.target_accept, asked.thin):
        words += (
            f" The retry that was kept had tune {kept.tune:,}, target_accept {kept.target_accept:g} "
            f"and thin {kept.thin}."
        )
    return words


def _model(problem: Problem) -> str:
    covariates = f", covariates {', '.join(problem.centres)}" if problem.centres else ""
    covariates += (
        ", by run year" if problem.runs is not None else ", spawners seen with error" * problem.inexact
    )
    return (
        f"{problem.errors.name} "
        f"errors{' with AR(1)' if problem.ar1 else ' with drift' * bool(problem.walk)}{covariates}."
    )


def _method(result: Result) -> str:
    if isinstance(result, Fit):
        pooled = " Pooled in a meta-analysis, whose expectation of this stock stands for its priors."
        sampler = _sampler(result.sampling, result.attempt.sampling)
        return f"{_model(result.problem)} {sampler}{pooled * result.pooled}"
    if isinstance(result, MaximumLikelihood):
        fixed = f" Fixed: {_settings(result.problem.fixed)}." if result.problem.fixed else ""
        ranges = {n: (p.low, p.high) for n, p in result.problem.priors.items() if p.given and not p.fixed}
        searched = f" Searched within: {_settings(ranges)}." if ranges else ""
        return f"{_model(result.problem)} Maximum likelihood, with no priors and no seed.{fixed}{searched}"
    if isinstance(result, Average):
        weights = _settings({name: round(weight, 4) for name, weight in result.weights.items()})
        return f"{result.shape[1]:,} draws, with {result.method} weights: {weights}."
    if isinstance(result, MetaFit):
        pool = result.pool
        options: dict[str, object] = {"groups": list(pool.groups), "covariates": list(pool.centres or ())}
        sampler = _sampler(result.sampling, result.attempt.sampling)
        return f"{_model(pool.problems[0])} {sampler} {_settings(options)}".strip()
    if isinstance(result, Batch):
        settings = result.plan
        priors = _settings({curve: dict(given) for curve, given in settings.priors.items()})
        options = {**settings.model, **settings.points, "average": settings.weights}
        given = f"Given priors: {priors}; otherwise" if priors else "Priors are"
        sampler = _sampler(settings.sampling)
        return f"{_settings(options)}. {sampler} {given} the defaults, which follow each stock's data."
    if isinstance(result, Advice):
        return f"simulated with {_settings(result.with_trigger.settings)}; and again with b_trigger = 0."
    if isinstance(result, StochasticMSY | Projection):
        return f"simulated with {_settings(result.settings)}."
    assert isinstance(result, Estimate)
    values = result.parts[0].values
    if len(result.parts[0]) > 1:
        return f"{len(result.parts[0]):,} given draws of {', '.join(values)}."
    return f"given as {_settings({name: float(value[0]) for name, value in values.items()})}."


def _lines(caption: str, lines: Sequence[str]) -> Iterator[Lines]:
    distinct = list(dict.fromkeys(filter(None, lines)))
    shown, cut = capped(distinct, _MOST_LINES)
    if distinct:
        yield Lines(caption, [*shown, *[f"... and {len(distinct) - len(shown):,} more."] * len(cut)])


def _methods(contents: Contents) -> Iterator[str]:
    for group in contents.in_full:
        stock = f"{group.name}, " if len(contents.stocks) > 1 or contents.many else ""
        for result in [*group.estimates, *group.of(Advice | StochasticMSY | Projection)]:
            yield f"{stock}{group.label(result)}: {_method(result)}"
        if group.of(Average) and len(group.estimates) == len(group.of(Average)):
            yield f"{stock}the averaged fits' own seeds and settings are shown when they are reported too."
    for many in contents.shared.of(ManyPoints) if not contents.shared.of(MetaFit) else ():
        yield from (f"{points.estimate.curve}: {_method(points.estimate)}" for points in many)
    for group in contents.in_brief:
        yield from (f"{e.curve}: {_method(e)}" for e in group.estimates)
    yield from (f"{r.title.split(': median')[0]}: {_method(r)}" for r in contents.shared.of(MetaFit | Batch))


def _priors(contents: Contents) -> Iterator[pd.DataFrame]:
    for meta in contents.shared.of(MetaFit):
        yield meta.priors.assign(fit=f"{meta.curve} meta-analysis")
    for group in contents.stocks:
        stock, seen = f"{group.name}, " if len(contents.stocks) > 1 else "", []
        for fit in group.of(Fit):
            seen.append(fit.problem)
            yield fit.priors.assign(fit=stock + group.label(fit))
        for average in group.of(Average):
            for name, part in average.members.items():
                if part.problem and part.problem not in seen and average.comparison:
                    yield prior_table(part.problem.priors).assign(fit=stock + name)


def _life_histories(points: Sequence[ReferencePoints]) -> Iterator[Block]:
    lines: list[str] = []
    tables: dict[str, Block] = {}
    for one in points:
        life = one.life_history
        if isinstance(life, AgeSchedule):
            words = repr(life).removeprefix("AgeSchedule(").removesuffix(")")
            if len(tables) < 10:
                frame = life.to_frame()
                tables[frame.to_csv()] = frame_table(
                    f"Values by age: {words}", frame, folded=True, exact=True
                )
            lines.append(f"By age: {words}.")
        else:
            lines.append(f"Spawns once, with survival {life.survival:g}.")
    yield from _lines("Life history", lines)
    yield from tables.values()


def _data(problems: Sequence[Problem]) -> Iterator[Block]:
    if tables := [p.runs for p in problems if p.runs is not None]:
        rows = pd.concat(tables, ignore_index=True).drop_duplicates()
        yield frame_table(f"The fitted rows ({len(rows):,}), by run year", rows, folded=True, exact=True)
    if problems := [p for p in problems if p.runs is None]:
        frames = [
            p.data[["stock", "year", "spawners", "recruits", *p.centres, *["spawners_cv"] * p.inexact]]
            for p in problems
        ]
        rows = pd.concat(frames, ignore_index=True).drop_duplicates()
        yield frame_table(f"The fitted rows ({len(rows):,}), by spawning year", rows, folded=True, exact=True)


def _versions(results: Sequence[Result]) -> list[str]:
    def line(used: Mapping[str, str]) -> str:
        return ", ".join(" ".join(pair) for pair in used.items()) + "."

    now, then = line(versions()), dict.fromkeys(line(r.versions) for r in results if hasattr(r, "versions"))
    return [now] if then.keys() <= {now} else [*(f"Fitted with {used}" for used in then), f"This page: {now}"]


def section(contents: Contents, command: str | None, notes: Sequence[str]) -> Section:
    results = [result for group in (*contents.stocks, contents.shared) for result in group.results]
    metas = contents.shared.of(MetaFit)
    points = [result for result in results if isinstance(result, ReferencePoints)]
    points += [one for result in results if isinstance(result, ManyPoints) for one in result]
    points += [one for r in results if isinstance(r, ExtinctionHarvest) for one in r.points.values()]
    estimates = [*(r for r in results if isinstance(r, Estimate)), *(one.estimate for one in points)]
    problems = [part.problem for e in dict.fromkeys(estimates) for part in e.parts if part.problem]

    blocks: list[Block] = [Lines("Command", [command], code=True)] if command else []
    blocks += _lines("Data and notes", notes)
    blocks += _data([*problems, *(problem for meta in metas for problem in meta.pool.problems)])
    for meta in metas[:1]:
        known = {
            name: values for name in ("spr0", "size") if (values := getattr(meta.pool, name)) is not None
        }
        if len((traits := meta.pool.traits.assign(**known)).columns):
            frame = traits.reset_index(names="stock")
            blocks.append(frame_table("What is known of each stock", frame, folded=True, exact=True))
    blocks += _lines("Models and sampling", list(_methods(contents)))
    if priors := list(_priors(contents)):
        frame = pd.concat(priors, ignore_index=True)
        frame = frame[["fit", *frame.columns[:-1]]]
        # A user's own prior is given back as it was typed.
        for end in ("lower", "upper"):
            pairs = zip(frame[end], frame["source"], strict=True)
            frame[end] = [f"{v:,.10g}" if source == "given" else number(v) for v, source in pairs]
        blocks.append(frame_table("Priors, as central 95% ranges", frame, folded=len(frame) > 24))
    blocks += _life_histories(points)
    if not points and any(isinstance(result, Advice | StochasticMSY) for result in results):
        blocks.append(Lines("Life history", ["It is shown when reference points are reported too."]))
    blocks += _lines("Versions", _versions([*results, *estimates]))
    return Section("To repeat this", blocks, folded=True, verbatim=True)
