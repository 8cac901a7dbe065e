"""What a meta-analysis expects of a new stock, as priors for `fit`."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from bayes_sr.data.output import write_bytes
from bayes_sr.errors import InputError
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

    def __getitem__(self, name: str) -> PriorLike:
        return self.ranges[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.ranges)

    def __len__(self) -> int:
        return len(self.ranges)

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
        }
        write_bytes(f"{json.dumps(content, indent=2)}\n".encode(), path)

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "PooledPrior":
        try:
            saved = json.loads(Path(path).read_text(encoding="utf-8-sig"))
            newer = saved["bayes_sr_prior"] > _FORMAT
            if not newer:
                ranges = {n: tuple(v) if isinstance(v, list) else v for n, v in saved["priors"].items()}
                return cls(saved["curve"], saved["errors"], ranges, saved["source"])
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{path} is not a readable saved prior ({error}). Save it again.") from error
        raise InputError(f"{path} was saved by a newer bayes_sr. Upgrade bayes_sr to open it.")
