"""Finding the table among rows of cells: its header, and which rows are titles, units, totals or notes."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bayes_sr.data.formats import headers, stock_smart
from bayes_sr.data.formats.files import Row, check_shape
from bayes_sr.data.formats.headers import is_year_name
from bayes_sr.data.formats.numbers import is_year, kind
from bayes_sr.data.kinds import ASSUMED, CHECK_THE_FILE
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import listing

SAMPLE = 300
Recogniser = Callable[[Row], int]
"""Counts the kinds of column that a row names. Two or more make it a likely header."""

_SUMMARY = re.compile(
    r"\W*(?:[\w-]+(?:\. ?|[ -])){0,3}?(?:(?:sub)?totals?|sum|(?:geo|arith)?mean|average|avg|ave|median"
    r"|min(?:imum)?|max(?:imum)?|sd|std|cv|[ag]m)(?![a-z])",
    re.IGNORECASE,
)
_NOTE = re.compile(r"[#*†‡]|//|(?:data )?(?:sources?|notes?|footnotes?|updated)\b", re.IGNORECASE)
_RULE = re.compile(r"[-=_+:| ]*")
SHORT_ROWS = Kind("short_rows", "Rows with too few cells", reach=0.3, effect=ASSUMED, action=CHECK_THE_FILE)
INTERRUPTED_TABLE = Kind(
    "interrupted_table", "A heading among the rows", reach=0.8, effect=ASSUMED, action=CHECK_THE_FILE
)
SECOND_TABLE = Kind(
    "second_table", "A second table is not read", reach=0.1,
    remedy="If it is wanted too, give it a sheet or a file of its own, or join the two with a stock column.",
    action="Check that the first table is the one that was meant.",
)  # fmt: skip


@dataclass
class Layout:
    """A header and the rows of data under it, all of one width."""

    header: list[str]
    rows: list[Row]
    lines: list[int]
    broken: dict[int, str]
    """Why the row at a position cannot be trusted."""
    notes: list[str]
    findings: list[Finding]


def _numbers(row: Row) -> int:
    return sum(kind(cell) == "number" for cell in row)


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row)


def _extent(row: Row) -> int:
    """The number of cells up to the last one that is not blank."""
    return next((i + 1 for i in reversed(range(len(row))) if row[i] != ""), 0)


def find_header(rows: list[Row], recognise: Recogniser) -> int | None:
    """The position of the header among rows that are not empty."""
    rows = rows[:SAMPLE]
    counts = [_numbers(row) for row in rows]
    usual = Counter(n for n in counts if n).most_common(1)
    enough = min(2, usual[0][0]) if usual else 1
    scores = [recognise(row) for row in rows]

    def heads_data(at: int) -> bool:
        for below in range(at + 1, min(at + 5, len(rows))):
            if scores[below] >= 2 and (scores[below] >= scores[at] or len(rows[below]) != len(rows[at])):
                return False
            if counts[below] >= enough:
                return True
        return False

    if named := [at for at, score in enumerate(scores) if score >= 2]:
        return max(named, key=lambda at: (heads_data(at), scores[at], -at))
    # With no familiar names, it is the first row of words that is about as full as the rows of numbers.
    widths = Counter(_filled(row) for row, n in zip(rows, counts, strict=True) if n or not usual)
    width = widths.most_common(1)[0][0] if widths else 0
    fullest = None
    for at, row in enumerate(rows):
        words = _filled(row) - counts[at]
        if counts[at] >= enough and _filled(row) >= width and fullest is not None:
            break
        fuller = fullest is None or _filled(rows[fullest]) < min(width, _filled(row))
        if fuller and words and _filled(row) >= max(2, width - 1) and (not counts[at] or at == 0):
            fullest = at
    return fullest


def arrange(
    rows: list[Row], lines: list[int], origin: str, unit: str, recognise: Recogniser, spaced: bool = False
) -> Layout:
    """Separate the table from what surrounds it. In `spaced` text a blank cell leaves no trace."""
    if not rows:
        raise DataError(f"{origin} is empty. It needs a row of column names and rows of data.")
    if stock_smart.is_stock_smart(rows):
        body, numbers, note = stock_smart.by_stock_and_year(rows, lines, origin)
        return Layout(list(stock_smart.HEADER), body, numbers, {}, [note], [])
    at = find_header(rows, recognise)
    if at is None:
        raise DataError(
            f"{origin}: found no header, that is, a row that names two or more columns. Put the names above "
            "the data, separated as the data are: by commas, semicolons, tabs or spaces."
        )
    ignored = lines[:at]
    above = rows[at - 1] if at else ()
    named = rows[at]
    rows = rows[at + 1 :]
    lines = lines[at + 1 :]
    header = [" ".join(str(cell).split()) for cell in named]
    if spaced and header[0] == "#":
        header = header[1:]
    header[0] = header[0].lstrip("# ") or header[0]
    if _has_row_names(header, rows[:SAMPLE]):
        header = ["", *header]
    numeric = _without_stock_names(_numeric_columns(rows[:SAMPLE], len(header)), header)
    if above and not spaced and _join_above(header, above):
        ignored.pop()
    if len(rows) > 1 and numeric and _names_ages(rows[0], numeric[0]):
        for i, cell in enumerate(rows[0][: len(header)]):
            if cell != "":
                header[i] = str(cell)
        rows = rows[1:]
        lines = lines[1:]
    while len(rows) > 1 and _continues_header(rows[0], rows[1], numeric, len(header), spaced):
        for i, cell in enumerate(rows[0][: len(header)]):
            text = str(cell)
            if not _RULE.fullmatch(text):
                header[i] = f"{header[i]} ({text.strip('()[]')})" if header[i] else text
        rows = rows[1:]
        lines = lines[1:]

    findings = []
    if second := _second_table(rows, lines, named, header):
        seen = f"{origin}: another table starts at {unit} {lines[second]}, and only the first is read."
        findings.append(SECOND_TABLE.finding(seen))
        rows = rows[:second]
        lines = lines[:second]
        numeric = _without_stock_names(_numeric_columns(rows[:SAMPLE], len(header)), header)

    end = len(rows)
    while end and _is_aside(rows[end - 1], numeric, len(header), at_end=True):
        end -= 1
    footnotes = lines[end:]
    body = []
    numbers = []
    lead = numeric[0] if numeric else 0
    for row, line in zip(rows[:end], lines, strict=False):
        if row == named:
            ignored.append(line)
        elif (lead < len(row) and kind(row[lead]) == "number") or not _is_aside(row, numeric, len(header)):
            body.append(row)
            numbers.append(line)
        elif _words(row, numeric) >= 2 and not _NOTE.match(str(row[0])) and not _is_summary(row, numeric):
            raise DataError(
                f"{origin}, {unit} {line}: there are words where numbers belong ({listing(row, 5)}). If a "
                "second table starts here, give it a file of its own; if this is a note, start it with #."
            )
        else:
            ignored.append(line)
            if body and _words(row, numeric) and not _NOTE.match(str(row[0])):
                seen = f"{origin}, {unit} {line} ({listing(filter(None, row), 3)}) is not data,"
                meaning = f"{seen} and the rows above and below it are read as one table."
                fix = "If they are different stocks, add a stock column."
                findings.append(INTERRUPTED_TABLE.finding(meaning, fix=fix))
    if not body:
        raise DataError(f"{origin} has a header ({listing(filter(None, header), 6)}) but no rows of data.")
    check_shape(origin, len(body), len(header))
    broken, short = _square(body, len(header), spaced)
    ignored += footnotes
    notes = []
    if ignored:
        units = f"{unit}s" if len(ignored) > 1 else unit
        notes.append(f"ignored {units} {listing(ignored, 8)} (not data)")
    if short:
        seen = f"{origin}: fewer cells than the header has on line {listing((numbers[i] for i in short), 8)}."
        fix = "The last columns are taken as blank there; check that no earlier cell is the missing one."
        findings.append(SHORT_ROWS.finding(seen, fix=fix))
    return Layout(header, body, numbers, broken, notes, findings)


def _second_table(rows: list[Row], lines: list[int], named: Row, header: list[str]) -> int | None:
    """The position of a later header, if the rows under it do not carry on from those above."""
    keys = [i for i, name in enumerate(header) if is_year_name(name) or headers.folded(name) == "age"][:1]
    if not keys:
        return None
    key = keys[0]
    data = [at for at, row in enumerate(rows) if key < len(row) and kind(row[key]) == "number"]
    data = [at for at in data if rows[at] != named]
    for count, (last, following) in enumerate(zip(data, [*data[1:], len(rows)], strict=False), 1):
        set_apart = following - last < lines[min(following, len(rows) - 1)] - lines[last]
        for at in range(last + 1, following):
            is_header = rows[at] == named or (set_apart and _words(rows[at], range(len(rows[at]))) >= 2)
            below = [row for row in rows[at + 1 : at + 20] if _numbers(row) and row != named]
            if is_header and len(below) > 1 and not _NOTE.match(str(rows[at][0])):
                if not _carries_on([rows[i] for i in data[:count][-SAMPLE:]], below, key):
                    return at
                break
    return None


def _carries_on(above: list[Row], below: list[Row], key: int) -> bool:
    """Whether the rows below are further years, or another stock's. `key` is the column of years or ages."""
    width = min(map(len, above))
    naming = [i for i in range(width) if len({row[i] for row in above}) == 1 or kind(above[0][i]) == "text"]
    if any(len(row) <= key or is_year(row[key]) != is_year(above[0][key]) for row in below[:2]):
        return False

    def identity(row: Row) -> Row:
        return tuple(row[i] for i in (key, *naming) if i < len(row) and above[0][i] != "")

    seen = set(map(identity, above))
    return sum(identity(row) in seen for row in below) <= len(below) / 2


def _join_above(header: list[str], above: Row) -> bool:
    """Put words from the row above in front of the names that they complete, such as "Brood" over "Year"."""
    if _filled(above) <= 1 and len(str(above[0]).split()) != 1:
        return False  # It is a title.
    joined = False
    for i, cell in enumerate(above[: len(header)]):
        whole = f"{cell} {header[i]}".strip()
        if cell != "" and (
            headers.parse(whole).key in headers.ROLES or re.fullmatch(r"(?i)(return|run) y(ea)?r", whole)
        ):
            header[i] = whole
            joined = True
    return joined


def _names_ages(row: Row, lead: int) -> bool:
    """Whether it is the lower half of a header, with age classes and nothing where the year belongs."""
    ages = headers.return_ages({i: str(cell) for i, cell in enumerate(row) if cell != ""})
    keyed = lead < len(row) and kind(row[lead]) == "number"
    return len(ages) >= max(2, _numbers(row)) and not keyed and len({row[i] for i in ages}) == len(ages)


def _has_row_names(header: list[str], rows: list[Row]) -> bool:
    """R's write.table starts each row with a name that has no header."""
    rows = [row for row in rows if _numbers(row) >= 2]
    longer = [row for row in rows if len(row) == len(header) + 1]
    if len(longer) < 0.8 * len(rows) or all(row[-1] == "" for row in longer):
        return False
    names = [str(row[0]) for row in longer]
    if len(set(names)) < len(names) or any(kind(name) == "number" and not name.isdigit() for name in names):
        return False
    # An unquoted comma in every row also gives one cell too many, but leaves the years under their header.
    if all(kind(row[0]) == kind(row[1]) == "text" for row in longer):
        return False  # More likely a name of two words.
    years = [i for i, name in enumerate(header) if is_year_name(name)]
    if years and all(is_year(row[years[0] + 1]) for row in longer):
        return True
    if years and all(is_year(row[years[0]]) for row in longer):
        return False
    counted = names == [str(i + 1) for i in range(len(names))]
    return counted or all(map(is_year, names)) or all(kind(name) == "text" for name in names)


def _numeric_columns(rows: list[Row], width: int) -> list[int]:
    rows = [row for row in rows if _numbers(row) >= 2 and not names_a_summary(str(row[0]))] or rows
    kinds = [Counter(kind(row[i]) for row in rows if i < len(row)) for i in range(width)]
    return [i for i, seen in enumerate(kinds) if seen["number"] > seen["text"]]


def _without_stock_names(numeric: list[int], header: list[str]) -> list[int]:
    """Stocks' names may be numbers, such as 007. But with few other columns, "stock" means the spawners."""
    others = [i for i in numeric if not any(headers.parse(header[i]).key in keys for keys in headers.STOCK)]
    return others if len(others) >= 3 else numeric


def _words(row: Row, numeric: Iterable[int]) -> int:
    return sum(kind(row[i]) == "text" for i in numeric if i < len(row))


def _continues_header(row: Row, below: Row, numeric: list[int], width: int, spaced: bool) -> bool:
    """A row of units, or a ruled line."""
    if all(_RULE.fullmatch(str(cell)) for cell in row):
        return True
    if (spaced and len(row) != width) or _NOTE.match(str(row[0])) or _extent(row) < 2:
        return False
    names = [i for i, cell in enumerate(row) if i not in numeric and kind(cell) == "text"]
    if len(names) > 1 or any(row[i] in below[i : i + 1] for i in names):
        return False
    plain = all(kind(cell) != "number" or re.fullmatch(r"1?(000)+", str(cell)) for cell in row)
    return plain and _words(row, numeric) > 0 and _extent(row) <= width


def names_a_summary(label: str) -> bool:
    """Such as "Total" or "Mean 3-6"."""
    return bool(_SUMMARY.match(label[:80]))


def _is_summary(row: Row, numeric: list[int]) -> bool:
    labels = [str(cell) for cell in row if kind(cell) == "text"]
    unkeyed = bool(numeric) and (numeric[0] >= len(row) or kind(row[numeric[0]]) != "number")
    if not _words(row, numeric) and any(map(is_year, row)):
        return False  # A stock may be called "Total".
    return (
        unkeyed
        and _words(row, numeric) <= 1
        and any(names_a_summary(label) for label in labels if len(labels) <= 2)
    )


def _is_aside(row: Row, numeric: list[int], width: int, at_end: bool = False) -> bool:
    """Whether a row is a note or a total. When in doubt it is data, so that a fault in it is reported."""
    first = str(next(cell for cell in row if cell != ""))
    numbers = sum(kind(row[i]) == "number" for i in numeric if i < len(row))
    words = _words(row, numeric) + sum(kind(cell) == "text" for cell in row[width:])
    if all(kind(cell) == "missing" or _RULE.fullmatch(str(cell)) for cell in row):
        return True
    if _is_summary(row, numeric):
        return True
    if _NOTE.match(first) and (words or numbers < min(2, len(numeric))):
        return True
    names = sum(kind(cell) == "text" for cell in row) - words
    least_names = 2 if at_end else 1
    if len(row) == width and names >= least_names and _filled(row) > 1:
        return False
    if not numbers:
        return words > 0 or (_filled(row) == 1 and (len(row) == 1 or len(first.split()) > 3))
    keyed = numeric[0] < len(row) and kind(row[numeric[0]]) == "number"
    if keyed and all(re.search(r"\d", str(row[i])) for i in numeric if i < len(row)):
        return False  # Values such as <5 are faulty data, not prose.
    return at_end and (
        words > max(1, numbers) or (not keyed and words > 0 and numbers < min(2, len(numeric) - 1))
    )


def _square(rows: list[Row], width: int, spaced: bool) -> tuple[dict[int, str], list[int]]:
    """Give every row the header's width, in place. Returns the broken rows and those that were short."""
    broken = {}
    short = []
    regular = [row[-1] == "" for row in rows[:SAMPLE] if len(row) == width]
    last_is_blank = sum(regular) > len(regular) / 2
    for i, row in enumerate(rows):
        if len(row) == width:
            continue
        shape = f"the row has {len(row)} cells but the header has {width}"
        if spaced:
            broken[i] = f"{shape}. Write NA for a missing value, and put quotes round anything with a space."
        elif len(row) < width:
            short.append(i)
        elif _extent(row) > width or (last_is_blank and row[width - 1] != ""):
            broken[i] = (
                f'{shape}. Put quotes round any value that contains the separator, such as "1,234", or '
                "give the extra column a name."
            )
        blanks = [""] * (width - len(row))
        rows[i] = (*row, *blanks)[:width]
    return broken, short
