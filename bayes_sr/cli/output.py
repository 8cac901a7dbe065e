"""The end of every analysis: the checks, the files under --out, and the exit status."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import bayes_sr as bsr
from bayes_sr.cli import analysis_file, console
from bayes_sr.cli.options import Output
from bayes_sr.cli.record import differences, record_of
from bayes_sr.computer import ledger
from bayes_sr.computer.portable import command_line
from bayes_sr.computer.progress import progress
from bayes_sr.data.output import write_bytes
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.messages import announce, say
from bayes_sr.report.compose.screens import checks_in_full, in_full, one_screen
from bayes_sr.report.text import OneScreen, listing_text
from bayes_sr.results.result import Result, Saveable, all_findings
from bayes_sr.results.tables import table
from bayes_sr.words import wrapped
from bayes_sr.workflows.batch.stores import finding_rows, fit_path
from bayes_sr.workflows.results_folder import (
    FINDING_COLUMNS,
    name_what_is_left_over,
    ours_or_beside,
    write_table,
)

UNTRUSTED = 3


def show_in_full(results: Sequence[Result]) -> None:
    print(listing_text(in_full(results)))


def show_findings(results: Sequence[Result]) -> None:
    announce(all_findings(result for result in results if result.fitted_stocks).having("note"))
    print(listing_text(checks_in_full(all_findings(results), console.shown)))


def show(results: Sequence[Result], unlisted: Sequence[Result] = ()) -> None:
    """In one screen or, if nothing was held back, in full but for the `unlisted` tables."""
    if console.held is None:
        show_in_full(results)
        return show_findings([*results, *unlisted])
    screen = OneScreen(one_screen([*results, *unlisted], flags=True, of_input=console.held))
    print("\n".join(screen.out), flush=True)
    print("\n".join(screen.messages), file=sys.stderr)


def write(
    output: Output,
    results: Sequence[Result],
    unlisted: Sequence[Result] = (),
    failed: Mapping[str, str] | None = None,
) -> None:
    """Write the tables and the saved fits. `unlisted` results give only their findings."""
    if output.out is None:
        return
    pieces: dict[str, list[pd.DataFrame]] = {}
    for result in results:
        for name, rows in result.csv_tables().items():
            pieces.setdefault(name, []).append(rows)
        if isinstance(result, Saveable) and result.file_name:
            result.save(fit_path(output.out, *result.file_name))
    for stock, why in (failed or {}).items():
        pieces["summary"].append(table(stock, "", [("failed", np.nan, np.nan, np.nan, why)], ["findings"]))
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in pieces.items()}
    last = {r.estimate.stock: r for r in [*results, *unlisted] if isinstance(r, ReferencePoints)}
    if shares := [points.uncertainty().summary() for points in last.values() if points.has_intervals]:
        tables["uncertainty"] = pd.concat(shares)
    doubts = finding_rows(all_findings([*results, *unlisted]))
    tables["findings"] = pd.DataFrame(doubts, columns=FINDING_COLUMNS)
    for name, frame in tables.items():
        write_table(frame, output.out / f"{name}.csv")


def finish(
    output: Output,
    results: Sequence[Result],
    inputs: Sequence[str] = (),
    failed: Mapping[str, str] | None = None,
) -> None:
    """Write the report and analysis.toml, say where everything is, and set the exit status."""
    files = ledger.current()
    assert files is not None
    changes = _changes_from_the_record(files.read)
    for change in changes:
        say("\n".join(wrapped(change)))
    if output.out is None:
        say("Nothing was saved. Add --out FOLDER for summary.csv, the fits and a report.")
    else:
        _write_analysis(output.out, files.read)
        where = f"Results are in {output.out}."
        if not output.no_report:
            where = f"Results are in {output.out}; open report.html there."
            with progress("Writing the report", None):
                bsr.write_report(
                    output.out / "report.html",
                    *results,
                    command=_command_with_its_seed(),
                    inputs=[*inputs, *changes],
                    failed=failed,
                    files=output.out / "report_files",
                )
        name_what_is_left_over(output.out, [*files.written, *files.read, *_being_followed()])
        say("\n".join(wrapped(where)))
    if failed or not all(r.check().ok for r in results if r.fitted_stocks):
        say("Some results cannot be trusted, or some stocks failed: see above.")
        raise typer.Exit(UNTRUSTED)


def _command_with_its_seed() -> str:
    name, *words = console.words
    if not any(word.partition("=")[0] == "--seed" for word in words):
        end = words.index("--") if "--" in words else len(words)
        words[end:end] = ["--seed", str(console.options["seed"])]
    return command_line("bayes-sr", name, *words)


def _changes_from_the_record(inputs: Mapping[Path, str]) -> list[str]:
    if console.repeats is None:
        return []
    file, record = console.repeats
    found = list(differences(record, record_of(inputs, file.parent)))
    return [f"This run differs from the record in {file}: {'; '.join(found)}."] if found else []


def _being_followed() -> list[Path]:
    return [console.repeats[0]] if console.repeats else []


def _write_analysis(folder: Path, inputs: Mapping[Path, str]) -> None:
    text = analysis_file.text_of(console.command, console.options, record_of(inputs, folder), folder)
    write_bytes(
        text.encode(errors="replace"), ours_or_beside(folder / analysis_file.NAME, analysis_file.MARK)
    )


def conclude(output: Output, results: Sequence[Result], inputs: Sequence[str] = ()) -> None:
    """Show, write and report one stock's results."""
    show(results)
    write(output, results)
    finish(output, results, inputs)
