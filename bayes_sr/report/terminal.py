"""Results as text on stdout."""

import textwrap
from collections.abc import Collection, Iterable, Sequence

import pandas as pd

from bayes_sr.equilibrium.checks import from_life_alone
from bayes_sr.equilibrium.many_points import ManyPoints
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.recent import Recent
from bayes_sr.findings import Check, alike, together
from bayes_sr.messages import naming_stocks
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.result import Derived, Result
from bayes_sr.results.tables import COLUMNS, readable, side_by_side
from bayes_sr.simulation.advised import DISCLAIMER, Advice
from bayes_sr.simulation.options import CatchOptions
from bayes_sr.words import counted, number
from bayes_sr.workflows.batch.jobs import TABLE_COLUMNS
from bayes_sr.workflows.batch.result import Batch

_MOST_ROWS = 80


def show_table(title: str, frame: pd.DataFrame) -> None:
    print(f"\n{title}\n{readable(frame.head(_MOST_ROWS)).to_string(index=False)}")
    if len(frame) > _MOST_ROWS:
        print(f"... and {len(frame) - _MOST_ROWS:,} more rows, which summary.csv under --out has.")


def show_lines(lines: Iterable[str]) -> None:
    for line in dict.fromkeys(lines):
        print(
            textwrap.fill(line, 110, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)
        )


def _show_side_by_side(title: str, results: Sequence[Result]) -> None:
    print(f"\n{title}\n{side_by_side(pd.concat([result.summary() for result in results])).to_string()}")


def _show_missing_intervals(points: ReferencePoints) -> None:
    """Say why reference points from a posterior have no interval, where they have none."""
    if points.estimate.shape == (1, 1):
        return
    summary = points.summary()
    without = summary[(summary["note"] != "") & ~summary["quantity"].map(from_life_alone)]
    for why, rows in without.groupby("note"):
        show_lines([f"No interval for {', '.join(rows['quantity'])} under {points.estimate.curve}: {why}."])


def _show_points(stock: str, points: Sequence[ReferencePoints]) -> None:
    last = points[-1]
    _show_side_by_side(f"{stock}: reference points", points)
    show_lines(last.remarks)
    for of_curve in points:
        _show_missing_intervals(of_curve)
    if last.estimate.has_intervals:
        rate, landings = map(number, last.max_expected_yield()["estimate"])
        letter = "F" if last.pressure == "f" else "u"
        curve = last.estimate.curve
        print(f"Over all draws of {curve}, mean yield is highest at {letter} = {rate}: {landings}.")


def show_stock(results: Sequence[Result], intervals: str = "median and 95% interval") -> None:
    """One stock's parameters, its reference points, and anything further."""
    estimates = [result for result in results if isinstance(result, Estimate)]
    points = [result for result in results if isinstance(result, ReferencePoints)]
    _show_side_by_side(f"{estimates[0].stock}: parameters, {intervals}", estimates)
    show_lines(note for estimate in estimates for note in estimate.parameter_notes)
    if points:
        _show_points(estimates[0].stock, points)
    shown = points[-1].remarks if points else []
    for result in results:
        if isinstance(result, Derived) and result not in points:
            show_table(result.title, result.shown())
            notes = [f.message for f in result.findings if f.severity == "note" and f.message not in shown]
            if isinstance(result, CatchOptions):
                notes = [*result.footnotes, *result.assumptions]
            if isinstance(result, Advice):
                notes.insert(0, DISCLAIMER)
            show_lines(notes)
        elif isinstance(result, Recent):
            show_table(result.title, result.shown())


def show_checks(check: Check, shown: Collection[str]) -> None:
    """What did not pass, but for the messages that are `shown` already."""
    doubts = [finding for finding in check if finding.status != "pass"]
    print("\nChecks" if doubts else "\nAll checks passed.")
    groups = sorted(alike(f for f in doubts if f.message not in shown), key=lambda g: g[0].status != "fail")
    several_stocks = len({finding.stock for finding in check} - {None}) > 1
    for group in groups:
        words = naming_stocks(group, flags=True) if several_stocks else together(group, flags=True)
        label = "NOT TO BE TRUSTED" if group[0].status == "fail" else "Caution"
        show_lines([f"{label}: {words}"])
    earlier = len(alike(finding for finding in doubts if finding.message in shown))
    if earlier:
        mind = "Mind also" if groups else "Mind"
        print(f"{mind} the {counted(earlier, 'caution')} given above, among the messages.")


def show_batch(batch: Batch) -> None:
    rows = (
        row
        for record in batch.records()
        for row in record.table_rows()
        if row[2] in ("f_msy", "u_msy", "alpha")
    )
    frame = pd.DataFrame(rows, columns=TABLE_COLUMNS).drop(columns=["r_hat", "ess", "not_finite"])
    rates = frame["quantity"] != "alpha"
    main = frame[rates] if rates.any() else frame
    if len(main):
        show_table("Median and 95% interval", main)
    show_table(f"{batch.title}, seed {batch.seed}", batch.tally())
    failed = batch.failures.drop_duplicates(["stock", "reason"]).head(20)
    show_lines(f"Failed, {row.stock}: {row.reason}" for row in failed.itertuples())


def show_meta(results: Sequence[Result]) -> None:
    """Everything that the command `meta` found."""
    for result in results:
        if isinstance(result, MetaFit):
            show_table(result.title, result.shown())
            show_lines(result.remarks)
            by_stock = result.summary().query("quantity in ('alpha', 'steepness')")
            show_table("By stock", by_stock[["stock", "quantity", "estimate", "lower", "upper"]])
        elif isinstance(result, ManyPoints):
            rates = result.summary().query("quantity in ('f_msy', 'u_msy')")
            show_table(result.title, rates[[*COLUMNS, "caution", "note"]])
        else:
            show_table(result.title, result.shown())
