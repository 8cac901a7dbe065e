"""The sections of a page about many stocks. Their size is bounded, however many stocks there are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import pandas as pd

from bayes_sr.data.units import Units
from bayes_sr.equilibrium.many_points import ManyPoints
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.findings import Finding, alike, together
from bayes_sr.gathering.contents import Contents, main_quantity
from bayes_sr.plots import stocks, thumbnails
from bayes_sr.plots.pooled import shown_by_group
from bayes_sr.quantities import symbol, titled, unit, with_unit
from bayes_sr.report.compose.cautions import across_stocks
from bayes_sr.report.compose.findings import ALARMS, rank
from bayes_sr.report.document import (
    Block,
    Cell,
    Lines,
    Picture,
    Section,
    Table,
    capped,
    frame_table,
    quantity_cell,
    value_cell,
)
from bayes_sr.report.pictures import grid_height, picture
from bayes_sr.report.views import pooled, pooled_answer
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.words import listing
from bayes_sr.workflows.batch.result import Batch

_RATES = ("f_msy", "u_msy", "f_crash", "u_crash")
_COLUMNS = (
    *_RATES,
    "msy",
    "s_msy",
    "s_ratio",
    "f_ratio",
    "alpha",
    "alpha_spr0",
    "k",
    "sigma",
    "steepness",
    "aicc",
)
_MOST_REFITTED = 200
"""Shrinkage needs a fit of each stock alone, which is too slow beyond this."""
_MOST_DRAWN = 100
_PER_FIGURE = 6
_THUMBNAILS_PER_FIGURE = 18
_MOST_REASONS = 1000


def _cell(row: Any, stock_units: Units, common: Units) -> Cell:
    """A summary's row as a cell, with its unit unless the column's heading has it."""
    cell = value_cell(row)
    if unit(row.quantity, common) != unit(row.quantity, stock_units):
        cell = replace(cell, text=with_unit(cell.text, row.quantity, stock_units))
    return replace(cell, below=cell.below or row.note)


def _by_stock(contents: Contents, rows: pd.DataFrame, caption: str, most_unfolded: int) -> Table:
    metas = contents.shared.of(MetaFit)
    effects = [effect.parameter for meta in metas for effect in meta.pool.spec.effects]
    columns = [name for name in dict.fromkeys([*_COLUMNS, *effects]) if (rows["quantity"] == name).any()]
    group_of = stocks.groups_in(metas)
    rows = rows[rows["quantity"].isin([*columns, "failed"])]
    rows = rows.assign(repeat=rows.groupby(["stock", "curve", "quantity"]).cumcount())
    cells: dict[tuple[str, str, int], dict[str, Any]] = {}
    rows = rows.assign(group=[group_of.get(stock, "") for stock in rows["stock"]])
    for row in rows.sort_values(["group", "stock"], kind="stable").itertuples():
        cells.setdefault((row.stock, row.curve, row.repeat), {})[row.quantity] = row
    shown, cut = capped(list(cells.items()))
    common = contents.common_units
    body = []
    for (stock, curve, repeat), by_quantity in shown:
        label = f"{curve} #{repeat + 1}" if repeat else curve
        line = [
            Cell(stock),
            Cell(label, alarm=max(row.warning for row in by_quantity.values())),
        ]
        for name in columns:
            if name in by_quantity:
                line.append(_cell(by_quantity[name], contents.units.get(stock, common), common))
            else:
                line.append(Cell(""))
        body.append(line)
    head = [Cell("Stock"), Cell("Curve"), *(Cell(titled(symbol(name), name, common)) for name in columns)]
    curves = {curve for _, curve, _ in cells}
    if len(curves) == 1 and not any(repeat for _, _, repeat in cells):
        # A single curve is named in the caption, and needs no column.
        if "average" not in curves:
            caption += f", under {min(curves)}"
        body = [[replace(stock, alarm=curve.alarm), *rest] for stock, curve, *rest in body]
        del head[1]
    if group_of:
        body = [[Cell(group_of.get(line[0].text, "")), *line] for line in body]
        head.insert(0, Cell("Group"))
    meanings = [f"{cell.text}: {cell.below}." for cell in map(quantity_cell, columns)]
    notes = ["Estimates in each stock's own units, with any 95% intervals beneath.", " ".join(meanings), *cut]
    return Table(f"{caption} ({len(cells):,} rows)", head, body, notes, folded=len(body) > most_unfolded)


def _leading(rows: pd.DataFrame) -> pd.DataFrame:
    """The average's rows if there is one, since four lines for each stock cannot be read."""
    averaged = rows["curve"] == "average"
    return rows[averaged | (rows["quantity"] == "failed")] if averaged.any() else rows


def _forest(contents: Contents, name: str) -> Picture:
    rows = _leading(contents.rows)
    metas = contents.shared.of(MetaFit)
    caption = f"{symbol(name)} by stock."
    if name == "alpha" and not metas and not any(contents.common_units):
        caption += " Slopes are comparable only between stocks with the same units."
    plot = partial(stocks.draw_forest, rows=rows, quantity=name, metas=metas, units=contents.common_units)
    return picture(caption, plot, stocks.height_for(rows["stock"].nunique(), rows["curve"].nunique()))


def _main_forest(contents: Contents) -> list[Picture]:
    name = main_quantity(contents.rows)
    return [_forest(contents, name)] if (_leading(contents.rows)["quantity"] == name).any() else []


def main_picture(contents: Contents) -> Picture | None:
    if contents.shared.of(MetaFit):
        lead = pooled_answer.leading_meta(contents)
        return pooled.group_picture(lead, shown_by_group(lead)[0])
    return next(iter(_main_forest(contents)), None)


def _stocks(contents: Contents) -> Iterator[Block]:
    rows = contents.rows
    metas = contents.shared.of(MetaFit)
    leading = _leading(rows)
    averaged = len(leading) < len(rows)
    if averaged:
        yield _by_stock(
            contents,
            leading[
                leading["quantity"].isin(
                    ["f_msy", "u_msy", "msy", "s_msy", "s_ratio", "f_ratio", "alpha", "failed"]
                )
            ],
            "Every stock, averaged over the curves",
            200,
        )
    if "alpha" in set(rows["quantity"]) and main_quantity(rows) in ("f_msy", "u_msy"):
        yield _forest(contents, "alpha_spr0" if "alpha_spr0" in set(rows["quantity"]) else "alpha")
    if metas:
        meta = pooled_answer.leading_meta(contents)
        if len(meta.stocks) <= _MOST_REFITTED:
            caption = f"What pooling does to each stock's slope, under {meta.curve}."
            yield picture(caption, partial(stocks.shrinkage, meta), stocks.height_for(len(meta.stocks), 2))
        else:
            yield Lines("", [f"Shrinkage under {meta.curve} is left to plots.shrinkage, as it is slow."])
    caption = "Every stock and curve" if rows["curve"].nunique() > 1 else "Every stock"
    yield _by_stock(contents, rows, caption, most_unfolded=0 if averaged else 60)
    yield from _further_results(contents)


def _further_results(contents: Contents) -> Iterator[Block]:
    """A table for each kind of result that is neither a fit nor its reference points."""
    further: dict[str, list[pd.DataFrame]] = {}
    for group in contents.in_brief:
        for result in group.results:
            if isinstance(result, Estimate | ReferencePoints):
                continue
            further.setdefault(result.table_caption, []).append(result.summary())
    for kind, frames in further.items():
        yield frame_table(kind, pd.concat(frames, ignore_index=True), folded=True)


def _curves(contents: Contents) -> Iterator[Block]:
    sources = [result for result in contents.many if isinstance(result, MetaFit | Batch | Estimate)]
    sources = sources or [points.estimate for many in contents.shared.of(ManyPoints) for points in many]
    names = stocks.stocks_in(sources)
    if len(names) > _MOST_DRAWN:
        words = f"Only the first {4 * _PER_FIGURE} of {len(names):,} stocks are drawn."
        yield Lines("", [f"{words} plots.small_multiples draws any others."])
        names = names[: 4 * _PER_FIGURE]
    for start in range(0, len(names), _PER_FIGURE):
        some = names[start : start + _PER_FIGURE]
        plot = partial(stocks.small_multiples, sources, stocks=some)
        caption = f"Data and curves, with any 95% intervals: {some[0]} to {some[-1]}."
        yield picture(caption, plot, 0.5 + grid_height(len(some)), whole=True)


def _shortened(findings: Sequence[Finding]) -> list[Finding]:
    """A caution that the page has explained already goes by its subject."""
    subjects = {caution.findings[0].meaning: caution.subject for caution in across_stocks(findings)}
    shortened = []
    for finding in findings:
        if finding.meaning and finding.meaning in subjects and rank(finding) == "caution":
            finding = replace(finding, meaning=f"{subjects[finding.meaning]}.")
        shortened.append(finding)
    return shortened


def _reason(finding: Finding, flags: bool) -> str:
    return together([replace(finding, curve=None)], flags)


def _alarm_table(caption: str, alarms: Sequence[Finding], flags: bool) -> Table:
    rows = [
        [Cell(f.stock or ""), Cell(f.curve or ""), Cell(_reason(f, flags))] for f in alarms[:_MOST_REASONS]
    ]
    rest = dict.fromkeys(f.stock or "" for f in alarms[_MOST_REASONS:])
    notes = [f"Also, with reasons in the findings table: {', '.join(rest)}."] if rest else []
    return Table(caption, [Cell("Stock"), Cell("Curve"), Cell("Why")], rows, notes, folded=len(rows) > 30)


def _caution_row(similar: Sequence[Finding], flags: bool) -> list[Cell]:
    """How many stocks have a caution, an example of it, and which they are."""
    first = similar[0]
    names = list(dict.fromkeys(finding.stock or "all" for finding in similar))
    if first.curve is None:  # What was done to each stock's rows is given in full.
        example = Cell(together(similar[:_MOST_REASONS], flags))
    elif first.seen:
        example = Cell(_reason(first, flags), f"The numbers are those of {first.stock} under {first.curve}.")
    else:
        example = Cell(_reason(first, flags))
    count = f"{len(names):,}" if first.stock else "all"
    return [Cell(count), example, Cell(listing(names, 100))]


def checks(contents: Contents, findings: Sequence[Finding], flags: bool) -> Iterator[Block]:
    """How the fits went, then the alarms, then the cautions with the commonest first."""
    findings = _shortened(findings)
    for batch in contents.shared.of(Batch):
        yield frame_table("How the fits went", batch.tally())
    for alarm, caption in ALARMS.items():
        alarms = [finding for finding in findings if rank(finding) == alarm]
        if alarms:
            yield _alarm_table(caption, alarms, flags)
    for meta in contents.shared.of(MetaFit):
        passed = [finding.message for finding in meta.check().having("pass")]
        if passed:
            yield Lines(f"Checks that the sampling of the {meta.curve} meta-analysis passed", passed)
    groups = alike(finding for finding in findings if rank(finding) == "caution")
    groups = sorted(groups, key=lambda group: -len({finding.stock for finding in group}))
    if groups:
        shown, cut = capped([_caution_row(group, flags) for group in groups], 100)
        yield Table("Cautions", [Cell("Stocks"), Cell("Caution"), Cell("Which, under any curve")], shown, cut)
    elif all(finding.status == "pass" for finding in findings):
        yield Lines("", ["Every check passed."])


def _thumbnails(metas: Sequence[MetaFit]) -> Iterator[Block]:
    """Group by group. Meta-analyses of other stocks than the first's are left out."""
    first = metas[0]
    alike_metas = [meta for meta in metas if meta.stocks == first.stocks]
    group_of = stocks.groups_in([first])
    names = sorted(first.stocks, key=lambda name: group_of.get(name, ""))
    if len(names) > _MOST_REFITTED:
        words = f"Only the first {_MOST_DRAWN} of {len(names):,} stocks are drawn."
        yield Lines("", [f"{words} plots.small_multiples draws any others."])
        names = names[:_MOST_DRAWN]
    for group, members in groupby(names, key=lambda name: group_of.get(name, "")):
        fits = [[meta.stock(name) for meta in alike_metas] for name in members]
        for start in range(0, len(fits), _THUMBNAILS_PER_FIGURE):
            some = fits[start : start + _THUMBNAILS_PER_FIGURE]
            caption = (
                f"Recruits against spawners{f' in {group}' if group else ''}, with 95% "
                "intervals of the curves. Under "
                "each stock are the spawners and the recruits at which its axes end."
            )
            yield picture(
                caption, partial(thumbnails.thumbnails, stocks=some), thumbnails.height_for(len(some))
            )


def sections(contents: Contents) -> list[Section]:
    metas = contents.shared.of(MetaFit)
    if not metas:
        return [
            pooled.mixed_stock(contents),
            Section("Stock by stock", list(_stocks(contents))),
            Section("Curves and data", list(_curves(contents))),
        ]
    return [
        *pooled.sections(contents),
        Section("Stock by stock", [*_main_forest(contents), *_stocks(contents)]),
        Section("Curves and data", list(_thumbnails(metas))),
    ]
