"""The sections of a page about many stocks. Their size is bounded, however many stocks there are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from bayes_sr.data.units import Units
from bayes_sr.equilibrium.many_points import ManyPoints
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.findings import Finding, alike, together
from bayes_sr.plots import parameters, stocks
from bayes_sr.plots.contents import Contents, main_quantity
from bayes_sr.plots.quantities import symbol, titled, unit, with_unit
from bayes_sr.report.blocks import (
    Block,
    Cell,
    Lines,
    Picture,
    Section,
    Table,
    capped,
    frame_table,
    grid_height,
    picture,
    quantity_cell,
    value_cell,
)
from bayes_sr.report.cautions import across_stocks
from bayes_sr.report.findings import ALARMS, rank
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.words import listing
from bayes_sr.workflows.fit_each import Batch

_RATES = ("f_msy", "u_msy", "f_crash", "u_crash")
_COLUMNS = (*_RATES, "msy", "s_msy", "alpha", "alpha_spr0", "k", "sigma", "steepness", "aicc")
_MOST_REFITTED = 200
"""Shrinkage needs a fit of each stock alone, which is too slow beyond this."""
_MOST_DRAWN = 100
_PER_FIGURE = 6
_MOST_REASONS = 1000


def _population(meta: MetaFit) -> Iterator[Block]:
    title = meta.title + ("" if meta.check().ok else ". NOT TO BE TRUSTED")
    yield frame_table(title, meta.hyperparameters().drop(columns=["stock", "curve"]), meta.remarks)
    if meta.pool.groups:
        means = meta.group_means().rename(columns={"stock": "group"})
        columns = ["level", "group", "estimate", "lower", "upper"]
        yield frame_table(f"Group means of the pooled log slope, under {meta.curve}", means[columns])
    caption = f"Priors and posteriors under {meta.curve}. Where they are alike, the data say little."
    yield picture(
        caption, partial(parameters.prior_posterior, meta), grid_height(len(meta.pool.priors)), whole=True
    )


def _noted(row: Any, own: Units, common: Units) -> Cell:
    """With its unit, unless the column's heading has it."""
    cell = value_cell(row)
    if unit(row.quantity, common) != unit(row.quantity, own):
        cell = replace(cell, text=with_unit(cell.text, row.quantity, own))
    return replace(cell, below=cell.below or row.note)


def _by_stock(contents: Contents, rows: pd.DataFrame, caption: str, most_unfolded: int) -> Table:
    columns = [name for name in _COLUMNS if (rows["quantity"] == name).any()]
    rows = rows[rows["quantity"].isin([*columns, "failed"])]
    rows = rows.assign(repeat=rows.groupby(["stock", "curve", "quantity"]).cumcount())
    cells: dict[tuple[str, str, int], dict[str, Any]] = {}
    for row in rows.sort_values("stock", kind="stable").itertuples():
        cells.setdefault((row.stock, row.curve, row.repeat), {})[row.quantity] = row
    (shown, cut), common = capped(list(cells.items())), contents.common_units
    body = [
        [
            Cell(stock),
            Cell(
                curve + (f" #{repeat + 1}" if repeat else ""), alarm=max(row.warning for row in own.values())
            ),
            *(
                _noted(own[name], contents.units.get(stock, common), common) if name in own else Cell("")
                for name in columns
            ),
        ]
        for (stock, curve, repeat), own in shown
    ]
    head = [Cell("Stock"), Cell("Curve"), *(Cell(titled(symbol(name), name, common)) for name in columns)]
    if len(curves := {curve for _, curve, _ in cells}) == 1 and not any(repeat for *_, repeat in cells):
        caption += f", under {min(curves)}" * ("average" not in curves)
        body = [[replace(stock, alarm=curve.alarm), *rest] for stock, curve, *rest in body]
        del head[1]
    meanings = [f"{cell.text}: {cell.below}." for cell in map(quantity_cell, columns)]
    notes = ["Estimates in each stock's own units, with any 95% intervals beneath.", " ".join(meanings), *cut]
    return Table(f"{caption} ({len(cells):,} rows)", head, body, notes, folded=len(body) > most_unfolded)


def _leading(rows: pd.DataFrame) -> pd.DataFrame:
    """The average's rows if there is one, since four lines for each stock cannot be read."""
    averaged = rows["curve"] == "average"
    return rows[averaged | (rows["quantity"] == "failed")] if averaged.any() else rows


def _forest(contents: Contents, name: str) -> Picture:
    rows, metas = _leading(contents.rows), contents.shared.of(MetaFit)
    caption = f"{symbol(name)} by stock."
    if name == "alpha" and not metas and not any(contents.common_units):
        caption += " Slopes are comparable only between stocks with the same units."
    plot = partial(stocks.draw_forest, rows=rows, quantity=name, metas=metas, units=contents.common_units)
    return picture(caption, plot, stocks.height_for(rows["stock"].nunique(), rows["curve"].nunique()))


def main_picture(contents: Contents) -> Picture | None:
    name = main_quantity(contents.rows)
    return _forest(contents, name) if (_leading(contents.rows)["quantity"] == name).any() else None


def _stocks(contents: Contents) -> Iterator[Block]:
    rows, metas = contents.rows, contents.shared.of(MetaFit)
    if len(leading := _leading(rows)) < len(rows):
        yield _by_stock(
            contents,
            leading[leading["quantity"].isin([*_RATES[:2], "msy", "s_msy", "alpha", "failed"])],
            "Every stock, averaged over the curves",
            200,
        )
    if "alpha" in set(rows["quantity"]) and main_quantity(rows).endswith("_msy"):
        yield _forest(contents, "alpha_spr0" if "alpha_spr0" in set(rows["quantity"]) else "alpha")
    for meta in metas:
        if len(meta.stocks) <= _MOST_REFITTED:
            caption = f"What pooling does to each stock's slope, under {meta.curve}."
            yield picture(caption, partial(stocks.shrinkage, meta), stocks.height_for(len(meta.stocks), 2))
        else:
            yield Lines("", [f"Shrinkage under {meta.curve} is left to plots.shrinkage, as it is slow."])
    yield _by_stock(
        contents,
        rows,
        "Every stock" + " and curve" * (rows["curve"].nunique() > 1),
        60 * (len(leading) == len(rows)),
    )
    further: dict[str, list[pd.DataFrame]] = {}
    for result in (result for group in contents.in_brief for result in group.results):
        if not isinstance(result, Estimate | ReferencePoints):
            kind = type(result).__name__ + (f" by {result.by}" if hasattr(result, "by") else "")
            further.setdefault(kind, []).append(result.summary())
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


def checks(contents: Contents, findings: Sequence[Finding], flags: bool) -> Iterator[Block]:
    """A caution that the page has explained already goes by its title here."""
    titles = {own.findings[0].meaning: own.title.partition(", in ")[0] for own in across_stocks(findings)}
    findings = [
        replace(f, meaning=f"{titles[f.meaning]}.")
        if f.meaning and f.meaning in titles and rank(f) == "caution"
        else f
        for f in findings
    ]

    def words(finding: Finding) -> str:
        return together([replace(finding, curve=None)], flags)

    for batch in contents.shared.of(Batch):
        yield frame_table("How the fits went", batch.tally())
    for alarm, caption in ALARMS.items():
        if found := [finding for finding in findings if rank(finding) == alarm]:
            rows = [[Cell(f.stock or ""), Cell(f.curve or ""), Cell(words(f))] for f in found[:_MOST_REASONS]]
            rest = dict.fromkeys(f.stock or "" for f in found[_MOST_REASONS:])
            notes = [f"Also, with reasons in the findings table: {', '.join(rest)}."] if rest else []
            yield Table(
                caption, [Cell("Stock"), Cell("Curve"), Cell("Why")], rows, notes, folded=len(rows) > 30
            )
    for meta in contents.shared.of(MetaFit):
        if passed := [finding.message for finding in meta.check().having("pass")]:
            yield Lines(f"Checks that the sampling of the {meta.curve} meta-analysis passed", passed)
    body = []
    groups = alike(finding for finding in findings if rank(finding) == "caution")
    for group in sorted(groups, key=lambda group: -len({finding.stock for finding in group})):
        names, first = list(dict.fromkeys(finding.stock or "all" for finding in group)), group[0]
        example = Cell(
            words(first), f"The numbers are those of {first.stock} under {first.curve}." * bool(first.seen)
        )
        if first.curve is None:  # What was done to each stock's rows is said in full.
            example = Cell(together(group[:_MOST_REASONS], flags))
        body.append([Cell(f"{len(names):,}" if first.stock else "all"), example, Cell(listing(names, 100))])
    if body:
        shown, cut = capped(body, 100)
        yield Table("Cautions", [Cell("Stocks"), Cell("Caution"), Cell("Which, under any curve")], shown, cut)
    elif all(finding.status == "pass" for finding in findings):
        yield Lines("", ["Every check passed."])


def sections(contents: Contents) -> list[Section]:
    return [
        Section("Stock by stock", list(_stocks(contents))),
        Section(
            "The population", [block for meta in contents.shared.of(MetaFit) for block in _population(meta)]
        ),
        Section("Curves and data", list(_curves(contents))),
    ]
