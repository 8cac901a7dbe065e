"""What is needed to repeat the work: data, models, priors, seeds, life histories and versions."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.gathering.contents import Contents
from bayes_sr.models.priors import prior_table
from bayes_sr.models.problem import Problem
from bayes_sr.report.document import Block, Lines, Section
from bayes_sr.report.views import views_of
from bayes_sr.report.views.tables import capped, frame_table
from bayes_sr.results.result import Result
from bayes_sr.storage.versions import versions
from bayes_sr.words import number

_MOST_LINES = 200


def _lines(caption: str, lines: Sequence[str]) -> Iterator[Lines]:
    distinct = list(dict.fromkeys(filter(None, lines)))
    shown, cut = capped(distinct, _MOST_LINES)
    if cut:
        shown = [*shown, f"... and {len(distinct) - len(shown):,} more."]
    if distinct:
        yield Lines(caption, shown)


def _settings(contents: Contents) -> Iterator[str]:
    for group in contents.in_full:
        stock = f"{group.name}, " if len(contents.stocks) > 1 or contents.many else ""
        yield from (stock + line for view in views_of(group, contents) for line in view.settings())
        if group.averages and group.averages == group.estimates:
            yield f"{stock}the averaged fits' own seeds and settings are shown when they are reported too."
    for group in contents.in_brief:
        yield from (f"{estimate.curve}: {estimate.how_made}" for estimate in group.estimates)
    yield from (line for view in views_of(contents.shared, contents) for line in view.settings())


def _priors(contents: Contents) -> Iterator[pd.DataFrame]:
    for meta in contents.shared.metas:
        yield meta.priors.assign(fit=f"{meta.curve} meta-analysis")
    for group in contents.stocks:
        stock = f"{group.name}, " if len(contents.stocks) > 1 else ""
        seen = []
        for fit in group.fits:
            seen.append(fit.problem)
            yield fit.priors.assign(fit=stock + group.label(fit))
        for average in group.averages:
            for name, part in average.members.items():
                if part.problem and part.problem not in seen and average.comparison:
                    yield prior_table(part.problem.priors).assign(fit=stock + name)


def _life_histories(points: Sequence[ReferencePoints]) -> Iterator[Block]:
    lines: list[str] = []
    tables: dict[str, Block] = {}
    for one in points:
        life = one.life_history
        if isinstance(life, AgeSchedule):
            words = life.description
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
    by_run_year = [problem.stock.runs.table for problem in problems if problem.stock.runs]
    by_spawning_year = [
        problem.stock.rows[["stock", "year", "spawners", "recruits"]].assign(**problem.term_columns)
        for problem in problems
        if not problem.stock.runs
    ]
    for frames, year in ((by_run_year, "run year"), (by_spawning_year, "spawning year")):
        if frames:
            rows = pd.concat(frames, ignore_index=True).drop_duplicates()
            yield frame_table(f"The fitted rows ({len(rows):,}), by {year}", rows, folded=True, exact=True)


def _versions(results: Sequence[Result]) -> list[str]:
    def line(used: Mapping[str, str]) -> str:
        return ", ".join(" ".join(pair) for pair in used.items()) + "."

    now = line(versions())
    then = dict.fromkeys(line(result.software) for result in results if result.software)
    return [now] if then.keys() <= {now} else [*(f"Fitted with {used}" for used in then), f"This page: {now}"]


def section(
    contents: Contents, command: str | None, notes: Sequence[str], remedies: Sequence[str]
) -> Section:
    groups = [*contents.stocks, contents.shared]
    results = [result for group in groups for result in group.results]
    metas = contents.shared.metas
    points = [one for group in groups for view in views_of(group, contents) for one in view.points_used()]
    estimates = [*(one for group in groups for one in group.estimates), *(one.estimate for one in points)]
    problems = [problem for estimate in dict.fromkeys(estimates) for problem in estimate.problems]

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
    blocks += _lines("Models and sampling", list(_settings(contents)))
    if priors := list(_priors(contents)):
        frame = pd.concat(priors, ignore_index=True)
        frame = frame[["fit", *frame.columns[:-1]]]
        # A user's own prior is given back as it was typed.
        for end in ("lower", "upper"):
            pairs = zip(frame[end], frame["source"], strict=True)
            frame[end] = [f"{v:,.10g}" if source == "given" else number(v) for v, source in pairs]
        blocks.append(frame_table("Priors, as central 95% ranges", frame, folded=len(frame) > 24))
    blocks += _life_histories(points)
    if not points and any(group.simulations for group in groups):
        blocks.append(Lines("Life history", ["It is shown when reference points are reported too."]))
    blocks += _lines("Versions", _versions([*results, *estimates]))
    if remedies:
        blocks.insert(1, Lines("Options that answer the cautions", remedies))
    return Section("To repeat this", blocks, folded=True, verbatim=True)
