"""The tables that several views share."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from bayes_sr.data.units import Units
from bayes_sr.equilibrium.checks import from_life_alone
from bayes_sr.gathering.contents import Group
from bayes_sr.gathering.naming import Named
from bayes_sr.markup import spelled
from bayes_sr.quantities import meaning, symbol, titled, unit
from bayes_sr.report.document import Block, Cell, Grid, Lines, Picture, Table
from bayes_sr.results import tables
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.result import Result
from bayes_sr.results.tables import readable, side_by_side, spread
from bayes_sr.words import capital, number, percent

MOST_ROWS = 4000
_MOST_LISTED = 80
_AT_MSY = re.compile(r"\b([FSR]_)?MSY\b")
_HEADINGS = {
    "mc_error": "simulation error",
    "p_doomed": "chance that it cannot replace itself",
    "se": "standard error",
    "best_probability": "best chance",
    "p_above_s_msy": "chance above S_MSY",
    "p_above_b_lim": "chance above B_lim",
    "realised_f": "realised F",
    "log_evidence_se": "its error",
    "log_bayes_factor": "log Bayes factor",
    "elpd_loo": "score",
    "elpd_loo_se": "its error",
    "elpd_diff": "score less the best",
    "elpd_diff_se": "its error",
    "elpd_lfo": "forecast score",
    "elpd_lfo_se": "its error",
    "max_pareto_k": "highest Pareto k",
}
T = TypeVar("T")
_FIRST = ("f_msy", "u_msy", "f_msy_lower", "f_msy_upper", "u_msy_lower", "u_msy_upper", "msy", "s_msy")


def value_cell(row: Any) -> Cell:
    """A summary's row as its estimate over its interval."""
    return Cell(tables.stated(row.quantity, row.estimate), spread(row.lower, row.upper))


def quantity_cell(quantity: str, otherwise: str = "", units: Units | None = None) -> Cell:
    return Cell(titled(symbol(quantity), quantity, units or Units()), meaning(quantity) or otherwise)


def capped(rows: Sequence[T], most: int = MOST_ROWS) -> tuple[Sequence[T], list[str]]:
    """The rows that a page has room for, and a note if there were more."""
    if len(rows) <= most:
        return rows, []
    note = f"Only the first {most:,} of {len(rows):,} rows are shown. The results themselves hold them all."
    return rows[:most], [note]


def _heading(column: str, units: Units) -> str:
    if column in _HEADINGS:
        words = capital(_HEADINGS[column])
    elif column.islower() and not meaning(column):
        words = capital(column.replace("_", " "))
    else:
        words = symbol(column)
    return titled(words, column, units)


def _ten_digits(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value)


def frame_table(
    caption: str,
    frame: pd.DataFrame,
    notes: Iterable[str] = (),
    folded: bool = False,
    exact: bool = False,
    units: Units | None = None,
    half: bool = False,
) -> Table:
    """A table for reading, or with `exact` one that keeps ten digits."""
    shown, cut = capped(frame)
    frame = pd.DataFrame(shown)
    text = frame.map(_ten_digits) if exact else readable(frame)
    rows = [
        [
            quantity_cell(cell, units=units) if name == "quantity" and not folded else Cell(cell)
            for name, cell in row.items()
        ]
        for row in text.to_dict("records")
    ]
    return Table(
        caption,
        [Cell(str(name) if exact else _heading(str(name), units or Units())) for name in text],
        rows,
        [*notes, *cut],
        folded,
        half,
    )


def listed_table(title: str, frame: pd.DataFrame, notes: Sequence[str] = ()) -> Grid:
    if (more := len(frame) - _MOST_LISTED) > 0:
        notes = [
            spelled(f"... and {more:,} more rows, which summary.csv under <out=> has.", flags=True),
            *notes,
        ]
    return Grid(title, readable(frame.head(_MOST_LISTED)), notes)


def listed_side_by_side(title: str, results: Sequence[Result], notes: Sequence[str]) -> Grid:
    return Grid(title, side_by_side(pd.concat([result.summary() for result in results])), notes, index=True)


def in_order(quantities: Iterable[str]) -> list[str]:
    return sorted(quantities, key=lambda name: name not in _FIRST)


def _estimate(row: Any) -> str:
    return (
        percent(row.estimate) if row.quantity.startswith("p_") else tables.stated(row.quantity, row.estimate)
    )


def values_table(result: Named) -> pd.DataFrame:
    """By quantity: its `value`, its `interval`, its `unit`, and any `remark` on how it was set."""
    frame = result.usual_summary
    units = result.units
    rows = {
        row.quantity: (
            _estimate(row),
            spread(row.lower, row.upper),
            unit(row.quantity, units),
            getattr(row, "rule", "") or getattr(row, "note", ""),
        )
        for row in frame.itertuples()
        if row.quantity != "weight"
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["value", "interval", "unit", "remark"])


def chief_values(result: Named, wanted: re.Pattern[str]) -> pd.DataFrame:
    """The result's values of the `wanted` quantities, without any empty column."""
    rows = values_table(result)
    rows = rows.loc[in_order(filter(wanted.fullmatch, rows.index))].head(16)
    frame = rows.drop(columns="remark").rename(index=symbol).reset_index()
    frame.columns = ["Quantity", "Value", "95% interval", "Unit"]
    return frame.loc[:, (frame != "").any()]


def values_with_basis(
    caption: str, result: OfEstimate, notes: Sequence[str], draws: int = 0, unsaid: Collection[str] = ()
) -> Table:
    """A row for each quantity: its value with its unit, and what it is or what set it.

    `draws` is how many it summarises, if any.
    """
    values = values_table(result)
    rows = []
    extra = result.usual_summary.set_index("quantity").reindex(columns=["caution", "mc_error", "not_finite"])
    names = in_order(values.index) if draws else values.index
    for name in names:
        if name in unsaid:
            continue
        row = values.loc[name]
        caution, mc_error, not_finite = extra.loc[name]
        remarks = []
        if not draws or (draws > 1 and not from_life_alone(name)):
            remarks.append(row["remark"])
        if isinstance(caution, str):
            remarks.append(caution)
        if mc_error > 0:
            remarks.append(f"simulation error {number(mc_error, 2)}")
        if draws > 1 and not_finite > 0:
            remarks.append(f"infinite or undefined in {percent(not_finite / draws)} of draws")
        basis = Cell(meaning(name), capital("; ".join(filter(None, remarks))))
        rows.append(
            [Cell(symbol(name)), Cell(f"{row['value']} {row['unit']}".strip(), row["interval"]), basis]
        )
    return Table(caption, [Cell("Quantity"), Cell("Value", alarm=result.warning), Cell("Basis")], rows, notes)


def _value_with_remarks(result: Named, row: Any, draws: int) -> Cell:
    """A summary's row as a cell, with why it lacks an interval and how many draws are not finite."""
    cell = value_cell(row)
    below = [cell.below]
    sampled = result.estimate.shape != (1, 1) and not from_life_alone(row.quantity)
    if row.note == "fixed" or (row.note and sampled):
        below.append(row.note)
    if getattr(row, "not_finite", 0) and draws > 1:
        below.append(f"not finite in {row.not_finite:,} of {draws:,} draws")
    return Cell(cell.text, "; ".join(filter(None, below)))


def side_by_side_table(
    caption: str, group: Group, results: Sequence[Named], notes: Sequence[str], draws: Sequence[int] = ()
) -> Table:
    """A row for each quantity and a column for each curve. Reference points give their counts of `draws`."""
    cells: dict[str, dict[int, Cell]] = {}
    footnotes = []
    for column, result in enumerate(results):
        for row in result.usual_summary.itertuples():
            if row.quantity == "weight":
                continue
            cell = _value_with_remarks(result, row, draws[column] if draws else 0)
            if getattr(row, "caution", ""):
                cell = Cell(f"{cell.text} †", cell.below)
                footnotes = ["† A caution bears on this value."]
            cells.setdefault(row.quantity, {})[column] = cell
    parts = [part for result in results for part in result.estimate.parts]
    others = {name: "The same curve in the terms of its paper" for p in parts for name in p.curve.paper_names}
    others |= {name: "A shape parameter of the curve" for p in parts for name in p.curve.shapes}
    order = sorted(in_order(cells), key=lambda name: name in others)
    rows = [
        [
            quantity_cell(name, others.get(name, ""), group.units),
            *(cells[name].get(i, Cell("")) for i in range(len(results))),
        ]
        for name in order
    ]
    head = [
        Cell("Quantity"),
        *(Cell(capital(group.label(result)), alarm=result.warning) for result in results),
    ]
    return Table(caption, head, rows, [*dict.fromkeys(notes), *footnotes])


def interval_notes(results: Sequence[Named]) -> list[str]:
    estimates = [result.estimate for result in results]
    notes = []
    if any(estimate.shape != (1, 1) for estimate in estimates):
        notes.append("Medians, with equal-tailed 95% intervals beneath.")
    if any(result.interval_kind == "profile" for result in results):
        notes.append("Maximum-likelihood intervals are from the profile: a drop of 2 in log likelihood.")
    return notes


def named_apart(block: Block, group: Group) -> Block:
    """Beside a simulated F_MSY, MSY and S_MSY, those of the equilibrium go by names of their own."""
    if not group.simulations or isinstance(block, Lines):
        return block
    if isinstance(block, Picture):
        return replace(block, captions=list(map(_of_equilibrium, block.captions)), reworded=_of_equilibrium)

    def cells(row: Sequence[Cell]) -> list[Cell]:
        return [replace(cell, text=_of_equilibrium(cell.text)) for cell in row]

    return replace(block, head=cells(block.head), rows=[[*cells(row[:1]), *row[1:]] for row in block.rows])


def _of_equilibrium(text: str) -> str:
    return capital(_AT_MSY.sub(r"equilibrium \g<0>", text, count=1)) if _AT_MSY.search(text) else text
