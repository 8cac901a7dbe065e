"""Splitting text into cells, with whichever separator gives a consistent table."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from bayes_sr.data.formats.files import MAX_CELLS, MAX_COLUMNS, Row, check_shape, too_large
from bayes_sr.data.formats.layout import SAMPLE, Recogniser, find_header
from bayes_sr.data.formats.numbers import kind
from bayes_sr.errors import DataError

SPACE = " "
ALIGNED = "  "
_SEPARATORS = ("\t", ";", ",", "|", SPACE, ALIGNED)

# Between spaces, a header such as "brood year" or "Recruits age 1 (thousands)" is still one cell.
_WORD = re.compile(
    r'"(?:[^"]|"")*"|(?:brood year|[^ \t]+)(?: (?:at )?age \d+\b| \([^()]*\)| \[[^][]*\])*', re.IGNORECASE
)
_PHRASE = re.compile(r'"(?:[^"]|"")*"|[^ \t]+(?: [^ \t]+)*')


def split(text: str, origin: str, recognise: Recogniser) -> tuple[list[Row], list[int], str]:
    """The rows that are not empty, their line numbers and the separator."""
    head = text[:400_000]
    # Tabs that only follow another separator are there to line the columns up.
    padded = len(re.findall(r"[,;] *\t", head)) > 0.9 * len(re.findall(r"\t+", head))
    candidates = _SEPARATORS[1:] if padded else _SEPARATORS
    separator = max(candidates, key=lambda candidate: _merit(head, candidate, recognise))
    if separator.strip(" "):
        lines = text.count("\n") + 1
        check_shape(origin, lines - 1, text.count(separator) // lines)
    rows: list[Row] = []
    numbers = []
    last = 0
    cells = 0
    try:
        for first, last, row in _records(text, separator):
            if last > first and _swallows_rows(row, separator):
                raise DataError(
                    f'{origin}, line {first}: a quotation mark (") is not closed, so the following rows run '
                    "into one cell. Close it or remove it."
                )
            if any(row):
                cells += len(row)
                if cells > MAX_CELLS or len(row) > MAX_COLUMNS:
                    raise too_large(origin, f"{cells:,} cells by line {first}")
                rows.append(row)
                numbers.append(first)
    except csv.Error as error:
        raise DataError(
            f"{origin}, line {last + 1}: {error}. Look for a quotation mark that is not closed."
        ) from None
    return rows, numbers, separator


def _records(text: str, separator: str) -> Iterator[tuple[int, int, tuple[str, ...]]]:
    """Each row's first line number, last line number and cells. A quoted cell may run over several lines."""
    lines = (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if separator in (SPACE, ALIGNED):
        pattern = _WORD if separator == SPACE else _PHRASE
        for number, line in enumerate(lines, 1):
            yield number, number, tuple(map(_unquoted, pattern.findall(line.strip())))
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first = 1
    for row in reader:
        yield first, reader.line_num, tuple(map(str.strip, row))
        first = reader.line_num + 1


def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"').strip() if len(word) > 1 and word[0] == word[-1] == '"' else word


def _swallows_rows(row: tuple[str, ...], separator: str) -> bool:
    inner = (line for cell in row for line in cell.split("\n")[1:])
    return any(sum(kind(part) == "number" for part in line.split(separator)) >= 2 for line in inner)


def _merit(head: str, separator: str, recognise: Recogniser) -> tuple[bool, bool, float, int]:
    """Ranks a separator by the header it gives, and the share of rows that fit under that header."""
    spaced = separator in (SPACE, ALIGNED)
    nothing = (False, False, 0.0, 0)
    if not spaced and separator not in head:
        return nothing
    rows: list[Row] = []
    with suppress(csv.Error):
        rows.extend(islice((row for _, _, row in _records(head, separator) if any(row)), SAMPLE))
    at = find_header(rows, recognise)
    if at is None:
        return nothing
    header = rows[at]
    body = [row for row in rows[at + 1 :] if len(row) > 1 and any(kind(cell) == "number" for cell in row)]
    if spaced:
        fitting = max(sum(len(row) == len(header) + extra for row in body) for extra in (0, 1))
    else:
        fitting = max(sum(_under(row[extra:], header) for row in body) for extra in (0, 1))
    share = fitting / len(body) if body else 0.0
    score = recognise(header)
    return score >= 2, bool(body), share if share >= 0.8 else 0.0, min(score, 2) + (not spaced)


def _under(row: Row, header: Row) -> bool:
    return all(cell == "" or i == 0 or (i < len(header) and header[i] != "") for i, cell in enumerate(row))
