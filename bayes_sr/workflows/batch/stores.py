"""Where a batch keeps its results: in memory, or in a folder from which it can resume."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_sr.computer.ledger import note_written
from bayes_sr.data.output import safe_name, write_bytes, write_rows
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, findings_json, json_findings
from bayes_sr.markup import command_flags
from bayes_sr.workflows.batch.jobs import Record
from bayes_sr.workflows.results_folder import output_folder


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
    """Each fit's file is written first, and then a small record of it. A record vouches for its file.

    Another run may write to the same folder at any time, so nothing is read back without a check.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self.folder = output_folder(path).absolute()
        (self.folder / "records").mkdir(exist_ok=True)
        # Failures are tried again on every run, and must not displace an earlier run's finished fit.
        self._failed: dict[tuple[str, str], Record] = {}
        self._keys: dict[tuple[str, str], str] = {}
        """Of this run's results."""

    @property
    def files(self) -> list[Path]:
        """This run's fits."""
        return [fit_path(self.folder, stock, curve) for stock, curve in self._keys]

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
        """Whether this result is there already. If so, it becomes this run's."""
        self._keys[stock, curve] = key
        try:
            self.fit(stock, curve)
        except InputError:
            del self._keys[stock, curve]
            return False
        note_written(fit_path(self.folder, stock, curve))
        return True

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
        self._keys[record.stock, record.curve] = key

    def get(self, stock: str, curve: str) -> Record:
        if (stock, curve) in self._failed:
            return self._failed[stock, curve]
        saved = self._saved(stock, curve)
        return Record(stock, curve, saved["rows"], json_findings(saved["findings"]))

    def fit(self, stock: str, curve: str) -> bytes:
        saved = self._saved(stock, curve)
        with suppress(OSError):
            content = fit_path(self.folder, stock, curve).read_bytes()
            if hashlib.sha256(content).hexdigest() == saved.get("digest"):
                return content
        raise self._replaced(stock, curve)

    def _saved(self, stock: str, curve: str) -> dict[str, Any]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            saved = json.loads(self._record_path(stock, curve).read_bytes())
            if saved["key"] == self._keys[stock, curve]:
                return dict(saved)
        raise self._replaced(stock, curve)

    def _replaced(self, stock: str, curve: str) -> InputError:
        return InputError(
            f"The {curve} result for {stock!r} in {self.folder} is no longer this run's: another run has "
            "replaced it, or it was removed. Run this one again, in a folder of its own (<out=>)."
        )

    def write_table(self, name: str, columns: list[str], pieces: Iterable[list[list[object]]]) -> None:
        """Write a CSV file a piece at a time, so that it is never all in memory."""
        write_rows(columns, chain.from_iterable(pieces), self.folder / name)
