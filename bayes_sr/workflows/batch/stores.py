"""Where a batch keeps its results: in memory, or in a folder from which it can resume."""

import hashlib
import json
from collections.abc import Iterable
from itertools import chain
from os import PathLike
from pathlib import Path

from bayes_sr.data.output import safe_name, write_bytes, write_rows
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, findings_json, json_findings
from bayes_sr.markup import command_flags
from bayes_sr.results.tables import COLUMNS
from bayes_sr.workflows.batch.jobs import Record

FINDING_COLUMNS = ["stock", "curve", "finding", "status", "message"]
REPORT_MARK = '<meta name="generator" content="bayes_sr'
_OUR_FILES = {
    "summary.csv": ",".join(COLUMNS),
    "findings.csv": ",".join(FINDING_COLUMNS),
    "report.html": REPORT_MARK,
}


def finding_rows(findings: Iterable[Finding]) -> list[list[object]]:
    """Those that did not pass, under `FINDING_COLUMNS`. For a command, their remedies name flags."""
    flags = command_flags.get() is not None
    return [
        [
            f.stock or "",
            f.curve or "",
            f.name,
            f.status,
            f"{f.worded_message(flags)} {f.worded_fix(flags)}".strip(),
        ]
        for f in findings
        if f.status != "pass"
    ]


def output_folder(path: str | PathLike[str]) -> Path:
    """Make the folder, and refuse it if a file of someone else's has a name that we write."""
    folder = Path(path)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and results need a folder. Choose another with <out=>.")
    for name, mark in _OUR_FILES.items():
        if (folder / name).is_file():
            with (folder / name).open("rb") as file:
                start = file.read(2000)
            if start and mark.encode() not in start:
                raise InputError(
                    f"{folder / name} was not written by bayes_sr, and would be lost. "
                    "Move it, or choose another folder with <out=>."
                )
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def fit_path(folder: Path, stock: str, curve: str) -> Path:
    """Where a fit is saved. No safe name contains a plus sign, so no two fits share a path."""
    (folder / "fits").mkdir(exist_ok=True)
    return folder / "fits" / f"{safe_name(stock)}+{safe_name(curve)}.nc"


class InMemory:
    def __init__(self) -> None:
        self._records: dict[tuple[str, str], Record] = {}

    def put(self, record: Record, key: str) -> None:
        self._records[record.stock, record.curve] = record

    def get(self, stock: str, curve: str) -> Record:
        return self._records[stock, curve]


class InFolder:
    """Each fit's file is written first, and then a small record of it. A record vouches for its file."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.folder = output_folder(path)
        (self.folder / "records").mkdir(exist_ok=True)
        # Failures are tried again on every run, and must not displace an earlier run's finished fit.
        self._failed: dict[tuple[str, str], Record] = {}

    def _record_path(self, stock: str, curve: str) -> Path:
        return self.folder / "records" / fit_path(self.folder, stock, curve).with_suffix(".json").name

    def seed(self, new: int, given: bool) -> int:
        """The seed to use. Without a given one, a run goes on with the seed of the run before."""
        path = self.folder / "records" / "seed.txt"
        if not given and path.is_file() and path.read_text().strip().isdigit():
            return int(path.read_text())
        write_bytes(f"{new}\n".encode(), path)
        return new

    def has(self, stock: str, curve: str, key: str) -> bool:
        try:
            saved = json.loads(self._record_path(stock, curve).read_bytes())
            return (
                saved["key"] == key and saved["digest"] == hashlib.sha256(self.fit(stock, curve)).hexdigest()
            )
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def put(self, record: Record, key: str) -> None:
        if record.error:
            self._failed[record.stock, record.curve] = record
            return
        assert isinstance(record.fit, bytes)
        write_bytes(record.fit, fit_path(self.folder, record.stock, record.curve))
        saved = {
            "key": key,
            "digest": hashlib.sha256(record.fit).hexdigest(),
            "rows": record.rows,
            "findings": findings_json(record.findings),
        }
        write_bytes(json.dumps(saved).encode(), self._record_path(record.stock, record.curve))

    def get(self, stock: str, curve: str) -> Record:
        if (stock, curve) in self._failed:
            return self._failed[stock, curve]
        saved = json.loads(self._record_path(stock, curve).read_bytes())
        return Record(stock, curve, saved["rows"], json_findings(saved["findings"]))

    def fit(self, stock: str, curve: str) -> bytes:
        return fit_path(self.folder, stock, curve).read_bytes()

    def write_table(self, name: str, columns: list[str], pieces: Iterable[list[list[object]]]) -> None:
        """Write a CSV file a piece at a time, so that it is never all in memory."""
        write_rows(columns, chain.from_iterable(pieces), self.folder / name)
