"""A folder of results: what may be written there, and what an earlier run has left.

Nothing in it is ever deleted, since a user may have changed a file, or may mean to gather several runs.
"""

from collections import Counter
from collections.abc import Collection
from os import PathLike
from pathlib import Path

import pandas as pd

from bayes_sr.data.output import csv_lines, spare_name, write_bytes, write_csv
from bayes_sr.errors import InputError
from bayes_sr.messages import say
from bayes_sr.results.tables import COLUMNS
from bayes_sr.words import counted, together_with, wrapped

FINDING_COLUMNS = ["stock", "curve", "finding", "status", "message"]
LEFT_OVER = "FROM_AN_EARLIER_RUN.txt"
REPORT_MARK = '<meta name="generator" content="bayes_sr'
_MARKS = {
    "summary.csv": ",".join(COLUMNS),
    "findings.csv": ",".join(FINDING_COLUMNS),
    "report.html": REPORT_MARK,
}
"""What these files have near their start, if we wrote them."""
_RESULTS = [
    "analysis.toml", "report.html", "demo.png",
    "brood_table.csv", "catch_options.csv", "extinction_harvest.csv", "jackknife.csv", "mixed_stock.csv",
    "mixed_stock_summary.csv", "performance.csv", "projection.csv", "retrospective.csv", "shrinkage+*.csv",
    "sweep.csv", "uncertainty.csv", "with_trigger.csv", "without_trigger.csv", "year_effects.csv",
    "yield_profile.csv",
    "fits/*.nc", "priors/*.json", "report_files/figure-*.png", "report_files/table-*.csv",
]  # fmt: skip
"""All that one run may write and the next may not."""


def is_anothers(path: Path, mark: str) -> bool:
    """Whether there is a file here that lacks the mark of one of ours."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(2000)
    return bool(start) and mark.encode() not in start


def output_folder(path: str | PathLike[str]) -> Path:
    """Make the folder, and refuse it if a file of someone else's has a name that every run writes."""
    folder = Path(path)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and results need a folder. Choose another with <out=>.")
    for name, mark in _MARKS.items():
        if is_anothers(folder / name, mark):
            raise InputError(
                f"{folder / name} was not written by bayes_sr, and would be lost. "
                "Move it, or choose another folder with <out=>."
            )
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def ours_or_beside(path: Path, mark: str) -> Path:
    """Where to write, so that a file of someone else's is not lost."""
    if not is_anothers(path, mark):
        return path
    spare = spare_name(path)
    say("\n".join(wrapped(f"{path} is not as bayes_sr writes it, so it is kept. Ours is {spare.name}.")))
    return spare


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Our own earlier table is known by its first two headings."""
    write_csv(frame, ours_or_beside(path, csv_lines([frame.columns[:2]]).strip()))


def name_what_is_left_over(folder: Path, current: Collection[Path]) -> None:
    """Say which results are not among the `current` files, and leave the list in the folder."""
    own = {path.resolve() for path in current}
    found = [path for pattern in _RESULTS for path in sorted(folder.glob(pattern))]
    left = [path.relative_to(folder).as_posix() for path in found if path.resolve() not in own]
    if not left:
        (folder / LEFT_OVER).unlink(missing_ok=True)
        return
    lines = ["These files are not from the run that wrote summary.csv, and may not agree with it:", *left, ""]
    write_bytes("\n".join(lines).encode(errors="replace"), folder / LEFT_OVER)
    in_folders = Counter(name.partition("/")[0] for name in left if "/" in name)
    counts = [f"{counted(count, 'file')} in {name}" for name, count in in_folders.items()]
    named = together_with([*(name for name in left if "/" not in name), *counts])
    say("\n".join(wrapped(f"From an earlier run, and not this one: {named}. {LEFT_OVER} lists them.")))
