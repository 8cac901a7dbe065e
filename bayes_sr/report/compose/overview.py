"""Many stocks, from each result's `overview_rows`. Its size is bounded, however many stocks there are."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from bayes_sr.arrays import quantiles
from bayes_sr.data.units import Units
from bayes_sr.gathering.contents import Contents, main_quantity
from bayes_sr.quantities import curve_words, symbol, titled, unit, with_unit
from bayes_sr.report.document import Block, Cell, Lines, Picture, Section, Table, grid_height, picture
from bayes_sr.report.views import views_of
from bayes_sr.report.views.answer import NO_LIFE_HISTORY
from bayes_sr.report.views.tables import capped, frame_table, quantity_cell, value_cell
from bayes_sr.report.views.view import plots
from bayes_sr.words import number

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
_OF_AN_AVERAGE = ("f_msy", "u_msy", "msy", "s_msy", "s_ratio", "f_ratio", "alpha", "failed")
_MOST_DRAWN = 100
_PER_FIGURE = 6


def _cell(row: Any, stock_units: Units, common: Units) -> Cell:
    """A summary's row as a cell, with its unit unless the column's heading has it."""
    cell = value_cell(row)
    if unit(row.quantity, common) != unit(row.quantity, stock_units):
        cell = replace(cell, text=with_unit(cell.text, row.quantity, stock_units))
    return replace(cell, below=cell.below or row.note)


def _by_stock(contents: Contents, rows: pd.DataFrame, caption: str, most_unfolded: int) -> Table:
    metas = contents.shared.metas
    effects = [effect.parameter for meta in metas for effect in meta.pool.spec.effects]
    columns = [name for name in dict.fromkeys([*_COLUMNS, *effects]) if (rows["quantity"] == name).any()]
    group_of = plots.stocks.groups_in(metas)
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
    metas = contents.shared.metas
    caption = f"{symbol(name)} by stock."
    if name == "alpha" and not metas and not any(contents.common_units):
        caption += " Slopes are comparable only between stocks with the same units."
    plot = partial(
        plots.stocks.draw_forest, rows=rows, quantity=name, metas=metas, units=contents.common_units
    )
    return picture(caption, plot, plots.stocks.height_for(rows["stock"].nunique(), rows["curve"].nunique()))


def main_forest(contents: Contents) -> list[Picture]:
    name = main_quantity(contents.rows)
    return [_forest(contents, name)] if (_leading(contents.rows)["quantity"] == name).any() else []


def _stock_by_stock(contents: Contents) -> Iterator[Section]:
    rows = contents.rows
    leading = _leading(rows)
    averaged = len(leading) < len(rows)
    first: list[Block] = []
    if contents.shared.metas:  # Otherwise it opens the page.
        first += main_forest(contents)
    if averaged:
        chief = leading[leading["quantity"].isin(_OF_AN_AVERAGE)]
        first.append(_by_stock(contents, chief, "Every stock, averaged over the curves", 200))
    if "alpha" in set(rows["quantity"]) and main_quantity(rows) in ("f_msy", "u_msy"):
        first.append(_forest(contents, "alpha_spr0" if "alpha_spr0" in set(rows["quantity"]) else "alpha"))
    yield Section("Stock by stock", first, 10)
    caption = "Every stock and curve" if rows["curve"].nunique() > 1 else "Every stock"
    every = _by_stock(contents, rows, caption, most_unfolded=0 if averaged else 60)
    yield Section("Stock by stock", [every, *_further_results(contents)], 50)


def _further_results(contents: Contents) -> Iterator[Block]:
    """A table for each kind of result that is neither a fit nor its reference points."""
    further: dict[str, list[pd.DataFrame]] = {}
    for group in contents.in_brief:
        for result in group.results:
            if result not in (*group.estimates, *group.points):
                further.setdefault(result.table_caption, []).append(result.summary())
    for kind, frames in further.items():
        yield frame_table(kind, pd.concat(frames, ignore_index=True), folded=True)


def _curves(contents: Contents) -> Iterator[Block]:
    sources = [result for result in contents.many if result.fitted_stocks]
    if not sources:
        views = views_of(contents.shared, contents)
        sources = [points.estimate for view in views for points in view.points_used()]
    names = list(dict.fromkeys(name for result in sources for name in result.fitted_stocks))
    if len(names) > _MOST_DRAWN:
        words = f"Only the first {4 * _PER_FIGURE} of {len(names):,} stocks are drawn."
        yield Lines("", [f"{words} plots.small_multiples draws any others."])
        names = names[: 4 * _PER_FIGURE]
    for start in range(0, len(names), _PER_FIGURE):
        some = names[start : start + _PER_FIGURE]
        plot = partial(plots.small_multiples, sources, stocks=some)
        caption = f"Data and curves, with any 95% intervals: {some[0]} to {some[-1]}."
        yield picture(caption, plot, 0.5 + grid_height(len(some)), whole=True)


def sections(contents: Contents) -> Iterator[Section]:
    yield from _stock_by_stock(contents)
    if not contents.shared.metas:  # A meta-analysis draws its own.
        yield Section("Curves and data", list(_curves(contents)))


def _range_over_stocks(rows: pd.DataFrame, quantity: str) -> Iterator[str]:
    """A sentence for the average, or else one for each curve. `rows` are those of the quantity."""
    averaged = rows[rows["curve"] == "average"]
    if len(averaged):
        rows = averaged
    for curve, of_curve in rows.groupby("curve", sort=False):
        median, low, high = quantiles(of_curve["estimate"], [0.5, 0, 1])
        under = "Averaged over the curves" if curve == "average" else f"Under {curve_words(curve)}"
        text = (
            f"{under}, the stocks' {symbol(quantity)} runs from {number(low)} to {number(high)}, with a "
            f"median of {with_unit(number(median), quantity, Units())}"
        )
        doubtful = int((of_curve["warning"] != "").sum())
        if doubtful:
            text += f"; that includes {doubtful:,} in doubt"
        yield f"{text}."


def _range_over_curves(rows: pd.DataFrame, quantity: str) -> Iterator[str]:
    by_stock = rows[rows["curve"] != "average"].groupby("stock")["estimate"].agg(["min", "max", "size"])
    several = by_stock[by_stock["size"] > 1]
    if len(several):
        ratios = (several["max"] / several["min"]).where(several["max"] != several["min"], 1.0)
        yield (
            f"For the median stock, the highest of the curves' {symbol(quantity)} is "
            f"{number(quantiles(ratios, [0.5])[0])} times the lowest."
        )


def sentences(contents: Contents) -> Iterator[str]:
    """Those that follow the views' own."""
    rows = contents.rows
    fitted = rows.loc[rows["quantity"] != "failed", "stock"].nunique()
    total = rows["stock"].nunique()
    if not contents.shared.metas:
        among = f" of {total:,}" if fitted < total else ""
        noun = "stocks" if total > 1 else "stock"
        yield f"There are results for {fitted:,}{among} {noun}."
    quantity = main_quantity(rows)
    if quantity in ("f_msy", "u_msy"):
        rates = rows[rows["quantity"] == quantity]
        yield from _range_over_stocks(rates, quantity)
        yield from _range_over_curves(rates, quantity)
    elif fitted:
        yield NO_LIFE_HISTORY
