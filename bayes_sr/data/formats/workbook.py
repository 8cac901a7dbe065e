"""The cells of a workbook's sheets."""

import io
import re
import zipfile
import zlib

from bayes_sr.data.formats import files
from bayes_sr.data.formats.files import Cell, Row, check_shape, too_large
from bayes_sr.errors import DataError, unknown

EVERY_SHEET = "all"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def worksheets(data: bytes, origin: str, sheet: str | int | None) -> dict[str, list[Row]]:
    """The cells of the named sheet or, with no name, of every visible sheet."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if data.startswith(b"PK"):
            _check_archive(data, origin)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is None or (
            sheet == EVERY_SHEET and sheet not in [n.strip().casefold() for n in book.sheet_names]
        ):
            names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        else:
            names = [sheet_name(book.sheet_names, sheet, origin)]
        sheets = {}
        for name in names:
            cells = book.get_sheet_by_name(name, load_merged_cells=False)
            check_shape(origin, cells.total_height, cells.total_width)
            sheets[name] = [tuple(map(_cell, row)) for row in cells.to_python(skip_empty_area=False)]
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise DataError(
            f"{origin} is not a workbook that can be read ({error}). If it is a zip archive, unpack it; "
            "otherwise save it again as .xlsx or CSV, without a password."
        ) from None
    return sheets


def _check_archive(data: bytes, origin: str) -> None:
    """The workbook reader fills the whole rectangle up to the farthest cell, so measure that first."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        if size > files.MAX_WORKBOOK_BYTES:
            raise too_large(origin, f"{size:,} bytes when unpacked")
        for part in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                rows = 0
                letters = {b"A"}
                for cell in re.finditer(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', archive.read(part)):
                    rows = max(rows, int(cell[2]))
                    letters.add(cell[1])
                columns = max(sum((c - 64) * 26**i for i, c in enumerate(word[::-1])) for word in letters)
                check_shape(origin, rows, columns)


def sheet_name(names: list[str], sheet: str | int, origin: str) -> str:
    if isinstance(sheet, float) and sheet % 1 == 0:  # As R sends it.
        sheet = int(sheet)
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    raise DataError(f"{origin} (<sheet=>): {unknown('sheet', sheet, names)}")


def _cell(value: object) -> Cell:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    return int(value) if abs(value) < 2**53 and value == int(value) else value
