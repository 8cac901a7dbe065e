"""The time series that NOAA's Stock SMART exports: a column for each stock, assessment and quantity."""

from typing import NamedTuple

from bayes_sr.data.formats import headers
from bayes_sr.data.formats.files import Row
from bayes_sr.data.formats.numbers import is_year
from bayes_sr.errors import DataError
from bayes_sr.words import listing

HEADER = [
    "FishStock", "Year", "Recruitment", "RecruitmentAge", "UnitOfRecruitment", "StockSize",
    "StockSizeDescription", "StockSizeUnits", "FishingPressure", "FishingPressureDescription",
    "FishingPressureUnits",
]  # fmt: skip
"""The names that an ICES export has, so that both are then read in one way."""
_LABELS = {
    headers.folded(words): words
    for words in ("Stock Name", "Assessment Year", "Parameter", "Description", "Unit")
}


class _Series(NamedTuple):
    column: int | None = None
    description: str = ""
    unit: str = ""

    def in_row(self, row: Row) -> str | float:
        return "" if self.column is None or self.column >= len(row) else row[self.column]


def is_stock_smart(rows: list[Row]) -> bool:
    """Its labels run down a column. In an ordinary table, such words would share a row."""
    return (
        sum(any(headers.folded(str(cell)) in _LABELS for cell in (row[0], row[-1])) for row in rows[:12]) >= 4
    )


def by_stock_and_year(rows: list[Row], lines: list[int], origin: str) -> tuple[list[Row], list[int], str]:
    """Rows under `HEADER`, their lines, and a note. Each stock's series all come from one assessment."""
    labelled = {headers.folded(str(row[0])): row for row in rows[:12]}
    if missing := [words for label, words in _LABELS.items() if label not in labelled]:
        raise DataError(
            f"{origin} looks like a Stock SMART export, but its first column has no row labelled "
            f"{listing(missing)}. Export it again, and leave its first rows and columns as they are."
        )
    width = len(labelled["parameter"])
    described = [[*map(str, labelled[label]), *[""] * width][:width] for label in _LABELS]
    if "Year" not in described[2]:
        raise DataError(
            f"{origin} is a Stock SMART export, but its Parameter row has no Year. Export it again."
        )
    year_column = described[2].index("Year")

    assessments: dict[tuple[str, str], dict[str, _Series]] = {}
    for column, (stock, assessed, parameter, description, unit) in enumerate(zip(*described, strict=True)):
        if column > year_column and stock:
            series = assessments.setdefault((stock, assessed), {})
            if parameter in series:  # Two assessments in one year cannot be told apart.
                series["twice"] = _Series()
            series[parameter] = _Series(column, description, unit)
    latest = {}
    for (stock, assessed), series in sorted(assessments.items()):
        if series.keys() >= {"Recruitment", "Abundance"} and "twice" not in series:
            latest[stock] = assessed
    if not latest:
        raise DataError(
            f"{origin} is a Stock SMART export in which no assessment has one series each of Recruitment and "
            "Abundance. Export both, for one assessment."
        )

    yearly = [
        (row, line)
        for row, line in zip(rows, lines, strict=True)
        if is_year(_Series(year_column).in_row(row))
    ]
    body = []
    numbers = []
    for stock, assessed in latest.items():
        series = assessments[stock, assessed]
        for row, line in yearly:
            if any(series[name].in_row(row) != "" for name in ("Recruitment", "Abundance")):
                body.append(_one_row(stock, row[year_column], series, row))
                numbers.append(line)
    if not body:
        raise DataError(f"{origin} is a Stock SMART export with no years of data. Export it again.")
    used = listing((f"{stock} {assessed.removesuffix('.0')}" for stock, assessed in latest.items()), 4)
    note = (
        f"a Stock SMART export; each stock's latest assessment with recruits and abundance is used ({used})"
    )
    if others := sorted({stock for stock, _ in assessments} - latest.keys()):
        note += f"; there is none for {listing(others, 4)}"
    return body, numbers, note


def _one_row(stock: str, year: str | float, series: dict[str, _Series], row: Row) -> Row:
    recruits = series["Recruitment"]
    size = series["Abundance"]
    fishing = series.get("Fmort", _Series())
    age = headers.parse(recruits.description).age
    cells = [stock, year, recruits.in_row(row), "" if age is None else str(age), recruits.unit]
    for one in (size, fishing):
        cells += [one.in_row(row), one.description, one.unit]
    return tuple(cells)
