"""The flags for reading data, shared by the commands and named as the Python arguments are."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer


def _span(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,6})(?:\s*(?:[-–:,]|\.\.)\s*(\d{1,6}))?\s*", text)
    if not found or int(found[1]) > int(found[2] or found[1]):
        raise typer.BadParameter(f"write the first and the last, as in 2004-2013 or 3-6, not {text!r}.")
    return int(found[1]), int(found[2] or found[1])


def age_columns(pairs: list[str] | None) -> dict[str, str]:
    """The values of `--age-column` as the `columns` argument of `read_ages`."""
    columns = {}
    for pair in pairs or ():
        quantity, _, name = pair.partition("=")
        if not name:
            raise typer.BadParameter(
                f"write QUANTITY=NAME, as in m=M2, not {pair!r}.", param_hint="--age-column"
            )
        columns[quantity.strip()] = name.strip()
    return columns


def _option(flag: str, metavar: str | None, text: str, **more: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False, **more)


Data = Annotated[
    Path, typer.Argument(metavar="FILE", help="A table of spawners and recruits: text or Excel.")
]
Stock = Annotated[list[str] | None, _option("--stock", "NAME", "Use only this stock. May be repeated.")]
Lag = Annotated[
    int | None,
    _option(
        "--lag",
        "YEARS",
        "The recruits' age, if they are listed by the year they recruit. Default: the age in the file, or 0.",
    ),
]
Spawners = Annotated[str | None, _option("--spawners", "COLUMN", "The column of spawners.")]
Recruits = Annotated[str | None, _option("--recruits", "COLUMN", "The column of recruits.")]
Year = Annotated[str | None, _option("--year", "COLUMN", "The column of years.")]
StockColumn = Annotated[str | None, _option("--stock-column", "COLUMN", "The column of stock names.")]
Sheet = Annotated[str | None, _option("--sheet", "NAME", "The sheet of an Excel workbook.")]
Decimal = Annotated[str | None, _option("--decimal", "MARK", "The decimal mark, '.' or ',', if in doubt.")]
Encoding = Annotated[
    str | None, _option("--encoding", "NAME", "The encoding of text that is not Unicode or Windows-1252.")
]
KeepUnfinished = Annotated[
    bool, _option("--keep-unfinished", None, "Keep broods whose older fish have yet to return.")
]
SkipBad = Annotated[bool, _option("--skip-bad", None, "Leave out a stock with a faulty row, and go on.")]

Ages = Annotated[
    Path | None,
    _option("--ages", "PATH", "At-age data: a table, or a folder of year-by-age tables or VPA files."),
]
AgesSheet = Annotated[str | None, _option("--ages-sheet", "NAME", "The sheet that holds the at-age data.")]
# These two give (first, last) or None. Annotated as tuples, Typer would expect two words.
Years = Annotated[
    Any, _option("--years", "FIRST-LAST", "The years of at-age data to average. Default: all.", parser=_span)
]
Fbar = Annotated[Any, _option("--fbar", "FIRST-LAST", "The ages of mean F, such as 3-6.", parser=_span)]
PlusGroup = Annotated[
    bool | None,
    _option(
        "--plus-group/--no-plus-group",
        None,
        "Whether the oldest age includes all older fish. Default: yes, unless the table says not.",
    ),
]
FAtAge = Annotated[
    Path | None, _option("--f-at-age", "FILE", "F by year and age, for a folder that has no such table.")
]
AgeColumn = Annotated[
    list[str] | None,
    _option("--age-column", "QUANTITY=NAME", "The column or file of an at-age quantity. May be repeated."),
]
