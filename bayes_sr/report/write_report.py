"""One self-contained HTML page on any mix of results."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from bayes_sr.computer.in_use import writing_the_rest_first
from bayes_sr.data.output import atomic
from bayes_sr.gathering.contents import gather
from bayes_sr.report.compose.page import page
from bayes_sr.report.files import write_files
from bayes_sr.report.html import page_html
from bayes_sr.report.pictures import painted
from bayes_sr.results.result import Result


def write_report(
    path: str | PathLike[str],
    *results: Result,
    title: str | None = None,
    command: str | None = None,
    inputs: Sequence[str] = (),
    failed: Mapping[str, str] | None = None,
    files: str | PathLike[str] | None = None,
) -> Path:
    """Write one HTML page that needs no network, on any results in any order.

    With more than three stocks the page is an overview.

    Parameters
    ----------
    path
        The file to write.
    results
        Results of any kind, singly or in lists or dicts. Each brings in the fit that it rests on.
    title
        The page's title. By default it names the stocks, or counts them.
    command
        The command line to show. With it, remedies name flags and not Python's arguments.
    inputs
        Further lines on how files were read.
    failed
        Stocks that have no result, each with the reason.
    files
        A folder in which to put each figure as PNG, and each table as CSV.

    Returns
    -------
    The path of the page.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fit = bsr.fit_mle(data, "ricker")
    >>> page = bsr.write_report("report.html", fit, title="Simulated groundfish")
    """
    contents = gather(results)
    if isinstance(inputs, str):
        inputs = [inputs]
    with atomic(path) as temporary:
        document = page(contents, title, command, inputs, failed or {})
        text, numbered = page_html(document, painted)
        temporary.write_text(text, encoding="utf-8", errors="replace")
    if files is not None:
        with writing_the_rest_first():
            write_files(files, numbered, document.users_text)
    return Path(path)
