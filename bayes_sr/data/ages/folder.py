"""At-age values from a folder with one file for each quantity: TAF tables, VPA files, or both."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from bayes_sr.computer.ledger import note_read
from bayes_sr.data.ages.inputs import Inputs, Span, Years, chosen_years, meaning
from bayes_sr.data.ages.year_by_age import Matrix, read_vpa, read_wide, vpa_header
from bayes_sr.data.formats import files, headers
from bayes_sr.data.formats.assessments.assessed import weighted
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.formats.reshaping import Missing
from bayes_sr.data.formats.workbook import is_workbook
from bayes_sr.data.kinds import ASSUMED, CHECK_THE_FILE, FIRST_AGE, IN_THE_SCHEDULE
from bayes_sr.data.stock_numbers import StockNumbers
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import listing, spans

_TABLES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods", ""}
_CONTENTS = {
    2: "catch_numbers",
    3: "catch_weight",
    4: "stock_weight",
    5: "m",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    12: "f",
}
_NUMBERS_CODE = 13
_NUMBERS = {"n", "natage", "naa", "stockn", "numbers", "numbersatage", "stocknumbers"}
_FLAG = "<read_ages.columns=>"
BLANK_AGES = Kind("blank_ages", severity="note")
AGE_RANGES = Kind("age_ranges", "The files' ages differ", reach=0.3, effect=ASSUMED, action=CHECK_THE_FILE)
SEASONS = Kind(
    "seasons", "Seasons", reach=0.2, effect=IN_THE_SCHEDULE,
    remedy="If spawning is later in the year, give yearly tables.",
)  # fmt: skip
FILE_CODE = Kind(
    "file_code", "A file's name and code disagree", reach=0.6, effect=ASSUMED, action=CHECK_THE_FILE
)


def _head(path: Path) -> str:
    """The start of a file, if it is text."""
    try:
        with path.open("rb") as stream:
            return files.decode(stream.read(8192), str(path))[0]
    except DataError:
        return ""


def listed_files(path: Path) -> list[Path] | None:
    """The files of a folder and its TAF subfolders, or those that a VPA index names. None for a table."""
    if path.is_dir():
        folders = [folder for folder in (path, path / "data", path / "output") if folder.is_dir()]
        found = (entry for folder in folders for entry in sorted(folder.iterdir()))
        return [entry for entry in found if entry.is_file() and not entry.name.startswith((".", "~$"))]
    if not path.is_file() or path.suffix.lower() in (".rds", ".rda", ".rdata"):
        return None
    lines = [line.strip().lower() for line in _head(path).split("\n")]
    if len(lines) < 6 or not lines[1].isdigit():
        return None
    note_read(path)
    # Index files come from systems on which letter case does not matter.
    beside = {entry.name.lower(): entry for entry in path.parent.iterdir() if entry.is_file()}
    return [beside[name] for name in dict.fromkeys(lines[2:]) if name in beside] or None


def _identify(path: Path, head: str, findings: list[Finding]) -> tuple[int, str] | None:
    """The quantity in a file, after a rank that is lower the surer it is."""
    header = vpa_header(head)
    if header is None and path.suffix.lower() not in _TABLES:
        return None
    words = [w for w in re.split(r"[\W_]+", path.stem.lower()) if w not in ("data", "input", "output")]
    coded = _CONTENTS.get(header[0]) if header else None
    if name := meaning(" ".join(words)):
        if header and 4 <= header[0] <= 8 and coded != name:
            text = f"{path} is taken as {name} from its name, although its header's code means {coded}."
            findings.append(FILE_CODE.finding(text))
        return 0, name
    pieces = [" ".join(words[i : i + n]) for n in (3, 2, 1) for i in range(len(words) - n + 1)]
    for piece in pieces:
        name = meaning(piece)
        if len(piece) > 1 and name and name != "weight":
            return 1, name
    if coded in ("catch_numbers", "catch_weight"):
        # Landings and discards share the codes of the catch.
        title = head.split("\n")[0].lower()
        landed = bool(re.search(r"landing|h\w* cons", title))
        discarded = "discard" in title
        if landed != discarded and "total" not in title:
            coded = coded.replace("catch", "landings" if landed else "discards")
    return (1, coded) if coded else None


def _read(source: Source, decimal: str | None, encoding: str | None, missing: Missing) -> Matrix:
    if isinstance(source, Path):
        data = files.read_bytes(source)
        text = "" if is_workbook(data) else files.decode(data, str(source), encoding)[0]
        if header := vpa_header(text):
            return read_vpa(text, str(source), header, decimal, missing)
    return read_wide(source, decimal, encoding, missing)


def _yearly(name: str, table: Matrix) -> Matrix:
    """The table of quantity `name` with one value a year, if it has several seasons."""
    if table.seasons is None:
        return table
    if name in ("m", "f") or name.endswith("numbers"):
        return replace(table, values=table.seasons.sum(axis=1))
    if name == "harvest_rate":
        return replace(table, values=1 - (1 - table.seasons).prod(axis=1))
    if name in ("maturity", "stock_weight", "weight") or name.endswith("spawning"):
        return replace(table, values=table.seasons[:, 0])
    with np.errstate(invalid="ignore"):
        seasons = np.moveaxis(table.seasons, 1, 0)
        counted = seasons > 0 if name.endswith("weight") else np.ones(1)
        return replace(table, values=weighted(seasons, counted))


def _without_blank_ages(table: Matrix, findings: list[Finding]) -> Matrix:
    """The table without its youngest and oldest ages, where those have no value in any year."""
    given = np.flatnonzero(~np.isnan(table.values).all(axis=0))
    if not len(given) or (given[0], given[-1]) == (0, len(table.ages) - 1):
        return table
    kept = slice(given[0], given[-1] + 1)
    text = f"{table.origin}: age {spans(np.delete(table.ages, kept))} has no values, and is left out."
    findings.append(BLANK_AGES.finding(text))
    seasons = None if table.seasons is None else table.seasons[..., kept]
    return replace(table, ages=table.ages[kept], values=table.values[:, kept], seasons=seasons)


def _from_one_first_age(tables: dict[str, Matrix], origin: str, findings: list[Finding]) -> dict[str, Matrix]:
    """The tables without the young ages that not all of them have."""
    aged = [table for table in tables.values() if not table.any_age]
    first = max(table.ages[0] for table in aged)
    younger = {age for table in aged for age in table.ages[table.ages < first].tolist()}
    if not younger or any(table.ages[-1] < first for table in aged):
        return tables
    text = f"{origin}: not every file has age {spans(younger)}, so the life history starts at age {first}."
    # It matters if those fish are caught or spawn.
    matters = any(
        (tables[name].values[:, tables[name].ages < first] > 0).any()
        for name in tables.keys() & {"f", "maturity"}
    )
    fix = "The recruits must be of that age too."
    findings.append(FIRST_AGE.finding(text, fix=fix, minor=not matters))

    def from_first(table: Matrix) -> Matrix:
        kept = table.ages >= first
        seasons = None if table.seasons is None else table.seasons[..., kept]
        return replace(table, ages=table.ages[kept], values=table.values[:, kept], seasons=seasons)

    return {name: table if table.any_age else from_first(table) for name, table in tables.items()}


def numbers_in(paths: list[Path], decimal: str | None, encoding: str | None) -> Matrix | None:
    """The stock's numbers by year and age, if one of the files holds them."""
    for path in paths:
        header = vpa_header(_head(path))
        named = headers.folded(path.stem) in _NUMBERS and (header or path.suffix.lower() in _TABLES)
        if named or (header and header[0] == _NUMBERS_CODE):
            return _read(path, decimal, encoding, None)
    return None


def folder_inputs(
    path: Path,
    paths: list[Path],
    by_hand: Mapping[str, Source],
    years: Years,
    plus_group: bool | None,
    decimal: str | None,
    encoding: str | None,
    missing: Missing,
    given: Collection[str],
) -> Inputs:
    """Read the files, and bring them to the same years and ages. The quantities `given` need no file."""
    origin = str(path)
    folder = path if path.is_dir() else path.parent
    sources: dict[str, Source] = {}
    for name, source in by_hand.items():
        if not isinstance(source, str):
            sources[name] = source
        elif (folder / source).exists():
            sources[name] = folder / source
        else:
            sources[name] = Path(source)
    taken = {source.resolve() for source in sources.values() if isinstance(source, Path)}
    heads = {entry: _head(entry) for entry in paths if entry.resolve() not in taken}
    candidates: dict[str, list[tuple[int, Path]]] = {}
    findings: list[Finding] = []
    for entry, head in heads.items():
        identified = _identify(entry, head, findings)
        if identified is None:
            continue
        rank, name = identified
        if name not in sources and name not in given:
            candidates.setdefault(name, []).append((rank, entry))
    # A file that is not needed must not narrow the years or ages.
    have = candidates.keys() | sources.keys()
    for name, needed in (
        ("selectivity", "f" not in have),
        ("harvest_rate", not have & {"f", "selectivity"}),
        ("catch_numbers", have & {"landed_fraction", "landings_numbers", "discards_numbers"}),
        ("discards_weight", "catch_weight" not in have),
    ):
        if not needed:
            candidates.pop(name, None)
    for name, ranked in candidates.items():
        best = [entry for rank, entry in ranked if rank == min(ranked)[0]]
        if len(best) > 1:
            raise DataError(
                f"{origin}: more than one file could hold {name}: "
                f"{listing(entry.relative_to(folder) for entry in best)}. "
                f"Choose one, as {name}=FILE, with {_FLAG}."
            )
        sources[name] = best[0]
    if not sources:
        raise DataError(
            f"{origin} has no year-by-age tables with usual names, such as natmort.csv or sw.dat. Name each, "
            f"as m=FILE and so on, with {_FLAG}."
        )
    tables = {name: _read(source, decimal, encoding, missing) for name, source in sources.items()}
    findings += [finding for table in tables.values() for finding in table.findings]
    tables = {name: _yearly(name, table) for name, table in tables.items()}
    if len({tuple(table.ages) for table in tables.values() if not table.any_age}) > 1:
        tables = {name: _without_blank_ages(table, findings) for name, table in tables.items()}
        tables = _from_one_first_age(tables, origin, findings)
    if seasons := {table.seasons.shape[1] for table in tables.values() if table.seasons is not None} - {1}:
        text = (
            f"{origin} has {listing(seasons)} seasons a year. F, M and catches are added over the seasons, "
            "catch weights are averaged, and maturity and stock weights are those of the first season."
        )
        findings.append(SEASONS.finding(text))
    # SAM's lf.dat holds either the fraction landed or the numbers landed.
    if (
        "landed_fraction" in tables
        and "catch_numbers" in tables
        and (tables["landed_fraction"].values > 2).any()
    ):
        tables.setdefault("landings_numbers", tables.pop("landed_fraction"))
    labels = {name: Path(table.origin).name for name, table in tables.items()}

    common = reduce(np.intersect1d, (table.years for table in tables.values()))
    if not len(common):
        covered = "; ".join(f"{labels[name]} {spans(table.years)}" for name, table in tables.items())
        raise DataError(f"{origin}: the files have no year in common ({covered}). Correct their years.")
    used = chosen_years(common, years, origin, findings)
    notes = []
    partial = {year for table in tables.values() for year in table.years.tolist()} - set(common)
    if partial and not isinstance(years, tuple):
        notes.append(f"{spans(partial)} left out, not being in every file")
    ages = _common_ages(tables, labels, origin, plus_group, findings)
    values = {}
    for name, table in tables.items():
        columns = np.clip(ages - table.ages[0], 0, len(table.ages) - 1)
        values[name] = table.values[np.searchsorted(table.years, used)][:, columns]
    read = {source for source in sources.values() if isinstance(source, Path)}
    numbers = None
    with suppress(DataError):  # A life history needs none, and the note below then names the file.
        found = numbers_in(paths, decimal, encoding)
        if found and np.array_equal(found.ages, ages):
            numbers = StockNumbers(found.years, found.values)
            read.add(Path(found.origin))
    if unused := [entry.name for entry in heads if entry not in read]:
        notes.append(f"files not used: {listing(unused)}")
    plus = True if any(table.plus for table in tables.values()) else None

    def place(name: str, year: int, age: int) -> str:
        return tables[name].origin

    return Inputs(origin, ages, used, values, labels, place, plus, _fbar(heads), notes, findings, numbers)


def _common_ages(
    tables: dict[str, Matrix], labels: dict[str, str], origin: str, plus: bool | None, findings: list[Finding]
) -> np.ndarray:
    """The longest range of ages. A shorter table must end in a plus group, which covers the older ages."""
    aged = {name: table for name, table in tables.items() if not table.any_age} or tables
    ages = max((table.ages for table in aged.values()), key=len)
    shorter = {name: table for name, table in aged.items() if not np.array_equal(table.ages, ages)}
    if not shorter:
        return ages
    ranges = listing(
        f"{labels[name]} has {table.ages[0]}-{table.ages[-1]}{'+' if table.plus else ''}"
        for name, table in shorter.items()
    )
    problem = f"{origin}: the age ranges differ: {ranges}, but the other files have {ages[0]}-{ages[-1]}."
    if any(table.ages[0] != ages[0] for table in shorter.values()):
        raise DataError(f"{problem} Make them start at the same age, that of the recruits.")
    if not plus and not all(table.plus for table in shorter.values()):
        raise DataError(
            f"{problem} Give them the same ages or, if a shorter table's last age stands for all older fish, "
            "say so with <plus_group=True>."
        )
    text = f"{problem} The values of the plus group are used for each of the older ages."
    findings.append(AGE_RANGES.finding(text))
    return ages


def _fbar(heads: dict[Path, str]) -> Span | None:
    """The mean-F ages, if a summary table has a header such as `Fbar 2-4`."""
    pattern = re.compile(r"\bF ?(?:bar)?[ _(]*(?:ages? )?(\d{1,2}) ?[-–] ?(\d{1,2})\b", re.IGNORECASE)
    summaries = (head.split("\n")[0] for path, head in heads.items() if "summary" in path.name.lower())
    found = {(int(first), int(last)) for line in summaries for first, last in pattern.findall(line)}
    return found.pop() if len(found) == 1 else None
