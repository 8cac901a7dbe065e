"""Print a command's results, and write them under --out."""

import logging
import shlex
import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from bayes_sr.cli.options import Output
from bayes_sr.errors import logger, say

UNTRUSTED = 3
_MOST_ROWS = 80


@contextmanager
def heard() -> Iterator[list[str]]:
    """Collect the messages said inside the block, for the report's account of how files were read."""
    lines: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        lines.append(record.getMessage())
        return True

    logger.addFilter(note)
    try:
        yield lines
    finally:
        logger.removeFilter(note)


def prepare(output: Output) -> Path | None:
    """Check the folder before the work, not after it."""
    from bayes_sr.workflows.stores import output_folder

    return None if output.out is None else output_folder(output.out)


def show_table(title: str, frame: Any) -> None:
    from bayes_sr.inference.result import readable

    print(f"\n{title}\n{readable(frame.head(_MOST_ROWS)).to_string(index=False)}")
    if len(frame) > _MOST_ROWS:
        print(f"... and {len(frame) - _MOST_ROWS:,} more rows, which summary.csv under --out has.")


def show_lines(lines: Sequence[str]) -> None:
    for line in dict.fromkeys(lines):
        print(textwrap.fill(line, 110, subsequent_indent="  "))


def show_side_by_side(title: str, results: Sequence[Any]) -> None:
    """One stock's results with a column for each curve."""
    import numpy as np
    import pandas as pd

    from bayes_sr.inference.result import number

    cells: dict[str, dict[str, str]] = {}
    for row in pd.concat([result.summary() for result in results]).itertuples():
        spread = (
            ""
            if np.isnan(row.lower) or row.lower == row.upper
            else f" ({number(row.lower)} to {number(row.upper)})"
        )
        value = (
            f"{row.estimate:.2f}"
            if row.quantity in ("weight", "log_likelihood", "aic", "aicc")
            else number(row.estimate)
        )
        cells.setdefault(row.curve, {})[row.quantity] = value + spread
    print(f"\n{title}\n{pd.DataFrame(cells).fillna('').to_string()}")


def show_stock(
    estimates: Sequence[Any], points: Sequence[Any], others: Sequence[Any], intervals: str
) -> None:
    """Parameters, reference points, anything further, and then what the checks found."""
    stock = estimates[0].stock
    show_side_by_side(f"{stock}: parameters, {intervals}", estimates)
    if points:
        show_side_by_side(f"{stock}: reference points", points)
        show_lines(points[0].remarks)
        if points[-1].estimate.has_intervals:
            from bayes_sr.inference.result import number

            rate, landings = points[-1].max_expected_yield()["estimate"]
            letter, curve = "F" if points[-1].pressure == "f" else "u", points[-1].estimate.curve
            print(
                f"Over all draws of {curve}, mean yield is highest at {letter} = {number(rate)}: "
                f"{number(landings)}."
            )
    for result in others:
        show_table(result.title, result._shown())
        show_lines(
            [
                note
                for note in result.notes
                if not note.startswith("Caution") and not (points and note in points[0].remarks)
            ]
        )
    raised: dict[tuple[str, str], list[Any]] = {}
    for estimate in estimates:
        for finding in estimate.check() if estimate.curve != "average" else ():
            if finding.status != "pass":
                raised.setdefault((finding.status, finding.name), []).append((estimate.curve, finding))
    print("\nChecks" if raised else "\nAll checks passed.")
    for (status, _), found in sorted(raised.items(), key=lambda item: item[0][0] != "fail"):
        (curve, finding), also = found[0], ", ".join(curve for curve, _ in found[1:])
        label = "NOT TO BE TRUSTED" if status == "fail" else "Caution"
        show_lines([f"{label}, {curve}: {finding}" + (f" Likewise {also}." if also else "")])


def write(output: Output, results: Sequence[Any], tables: Sequence[Any] = ()) -> None:
    """Write summary.csv, with any further `tables` in it, and the saved fits."""
    import pandas as pd

    from bayes_sr.data.output import write_csv
    from bayes_sr.equilibrium.salmon import ExtinctionHarvest
    from bayes_sr.inference.comparison import Comparison
    from bayes_sr.workflows.refits import Refits
    from bayes_sr.workflows.stores import fit_path

    if output.out is None:
        return
    # Results that repeat the main quantities under other conditions get files of their own.
    apart = {"left_out": "jackknife", "last_year": "retrospective"}
    files: dict[str, list[Any]] = {"summary": []}
    for result in results:
        frame, name = result.summary(), "summary"
        if isinstance(result, Refits):
            name = apart.get(result.by, "sweep")
        elif isinstance(result, ExtinctionHarvest):
            name = "extinction_harvest"
        elif isinstance(result, Comparison):
            frame = frame[frame["quantity"] != "weight"]  # The average has the weights that were used.
        files.setdefault(name, []).append(frame)
    files["summary"] += tables
    for name, frames in files.items():
        write_csv(pd.concat(frames, ignore_index=True), output.out / f"{name}.csv")
    for result in results:
        if hasattr(result, "save"):
            stock = result.stock if isinstance(result.stock, str) else "meta"
            result.save(fit_path(output.out, stock, result.curve))


def finish(
    output: Output,
    results: Sequence[Any],
    inputs: Sequence[str],
    ok: bool,
    failed: dict[str, str] | None = None,
) -> None:
    """Write the report, say where everything is, and set the exit status."""
    if output.out is None:
        say("Nothing was saved. Add --out FOLDER for summary.csv, the fits and a report.")
    else:
        if not output.no_report:
            from bayes_sr.report.page import write_report

            command = (
                shlex.join(["bayes-sr", *sys.argv[1:]])
                if Path(sys.argv[0]).stem in ("bayes-sr", "__main__")
                else None
            )
            write_report(output.out / "report.html", *results, command=command, inputs=inputs, failed=failed)
        elif (output.out / "report.html").exists():
            say(f"{output.out / 'report.html'} is from an earlier run.")
        say(f"Results are in {output.out}{'' if output.no_report else '; open report.html there'}.")
    if not ok:
        say("Some results cannot be trusted, or some stocks failed: see above.")
        raise typer.Exit(UNTRUSTED)
