"""What a meta-analysis expects of a new stock, as priors for `fit`."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.curves.library import DEFAULT_CURVE, DEFAULT_CURVES
from bayes_sr.curves.support import POSITIVE, one_number
from bayes_sr.data.output import write_bytes
from bayes_sr.errors import DataError, InputError
from bayes_sr.findings import Finding
from bayes_sr.models.priors import PriorLike

_FORMAT = 1


@dataclass(frozen=True, eq=False)
class PooledPrior(Mapping[str, PriorLike]):
    """Central 95% ranges by parameter. Pass it as `priors=`; `dict(prior)` gives a copy to edit."""

    curve: str
    errors: str
    ranges: Mapping[str, PriorLike]
    source: str
    """Which stocks it was learned from, in words."""
    per_size: tuple[str, PriorLike] | None = None
    """If k was pooled: the column of habitat size, and the range of k for each unit of it."""

    def __getitem__(self, name: str) -> PriorLike:
        return self.ranges[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.ranges)

    def __len__(self) -> int:
        return len(self.ranges)

    def for_size(self, size: float) -> "PooledPrior":
        """With a prior on k too, for a stock with this much habitat."""
        if self.per_size is None:
            raise InputError("This prior has no k for each unit of size. Pool again with size= (--size).")
        ends = np.multiply(self.per_size[1], one_number("size", size, POSITIVE))
        return replace(
            self,
            ranges={"k": tuple(ends.tolist()) if ends.ndim else float(ends), **self.ranges},
            per_size=None,
        )

    def for_rows(self, rows: pd.DataFrame) -> tuple["PooledPrior", list[Finding]]:
        """With the size that one stock's own table gives, if it is needed."""
        if self.per_size is None or "k" in self.ranges:
            return self, []
        column = self.per_size[0]
        if column not in rows:
            meaning = f"The pooled prior on k is not used, since the stock's {column or 'size'} is not known."
            return self, [
                Finding("no_size", "caution", meaning, fix="Give it with --size, or prior.for_size().")
            ]
        sizes = pd.to_numeric(rows[column], errors="coerce").dropna().unique()
        if len(sizes) != 1 or not 0 < sizes[0] < np.inf:
            raise DataError(
                f"Stock {rows['stock'].iloc[0]!r}: {column!r} must hold one positive size. Correct it."
            )
        return self.for_size(sizes[0]), [
            Finding("size", "note", f"The pooled prior on k is that for {column} = {sizes[0]:g}.")
        ]

    def check_model(self, curve: str, errors: str) -> None:
        if curve != self.curve:
            raise InputError(
                f"This prior was pooled under the {self.curve} curve, and slopes differ between curves. "
                f"Fit {self.curve} (--curve), or pool again with {curve}."
            )
        if (errors == "gamma") != (self.errors == "gamma"):
            raise InputError(
                f"This prior was pooled with {self.errors} errors, and the curve is mean recruitment only "
                f"with gamma errors. Fit with {self.errors} errors (--errors), or pool again with {errors}."
            )

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as JSON, for `load` or `--prior FILE`."""
        content = {
            "bayes_sr_prior": _FORMAT,
            "curve": self.curve,
            "errors": self.errors,
            "source": self.source,
            "priors": dict(self),
        } | ({"size": self.per_size[0], "k_per_size": self.per_size[1]} if self.per_size else {})
        write_bytes(f"{json.dumps(content, indent=2)}\n".encode(), path)

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "PooledPrior":
        try:
            saved = json.loads(Path(path).read_text(encoding="utf-8-sig"))
            newer = saved["bayes_sr_prior"] > _FORMAT
            if not newer:
                ranges = {n: tuple(v) if isinstance(v, list) else v for n, v in saved["priors"].items()}
                k = saved.get("k_per_size")
                per_size = k and (
                    str(saved["size"]),
                    (float(k[0]), float(k[1])) if isinstance(k, list) else float(k),
                )
                return cls(saved["curve"], saved["errors"], ranges, saved["source"], per_size)
        except (OSError, ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
            raise InputError(f"{path} is not a readable saved prior ({error}). Save it again.") from error
        raise InputError(f"{path} was saved by a newer bayes_sr. Upgrade bayes_sr to open it.")


def curves_for(curves: Any, priors: object) -> Any:
    """A pooled prior's own curve, unless the user chose others."""
    return (
        priors.curve
        if isinstance(priors, PooledPrior) and (curves is DEFAULT_CURVES or curves is DEFAULT_CURVE)
        else curves
    )
