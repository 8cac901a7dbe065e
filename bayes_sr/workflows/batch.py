"""Fit every stock by every curve."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import pandas as pd

from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import DEFAULT_CURVES, get_curves
from bayes_sr.data.pairs import tidy
from bayes_sr.equilibrium.life_history import need_life_history
from bayes_sr.equilibrium.many import LifeHistories
from bayes_sr.errors import InputError, caution, listing, say, unknown
from bayes_sr.inference.comparison import METHODS
from bayes_sr.inference.estimate import Estimate
from bayes_sr.inference.result import Result
from bayes_sr.inference.sampler import Sampling, available_cores, choose_seed, whole_number
from bayes_sr.inference.saved import from_bytes
from bayes_sr.models.error_models import get_errors
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.specify import exclude, names, priors_by_curve
from bayes_sr.progress import progress
from bayes_sr.workflows import workers as backends
from bayes_sr.workflows.jobs import AVERAGE, TABLE_COLUMNS, Job, Record, Settings
from bayes_sr.workflows.stores import FINDING_COLUMNS, InFolder, InMemory

_WORTH_PROCESSES = 60
"""With fewer fits than this, starting workers and compiling in each would take longer than it saves."""


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result):
    """Made by `fit_each`. With `out`, it reads its results from that folder when asked."""

    stocks: Sequence[str]
    settings: Settings
    store: InMemory | InFolder
    reading: str
    """How the data were read."""
    fitted: int
    """How many results this run computed; the others were already in the folder."""

    @property
    def curves(self) -> list[str]:
        return self.settings.names

    @property
    def seed(self) -> int:
        return self.settings.sampling.seed

    @property
    def title(self) -> str:
        return f"{len(self.stocks):,} stocks under {', '.join(self.curves)}"

    def records(self) -> Iterator[Record]:
        return (self.store.get(stock, curve) for stock in self.stocks for curve in self.curves)

    @property
    def ok(self) -> bool:
        """Whether every stock was fitted, and every fit can be trusted."""
        return all(record.ok for record in self.records())

    @property
    def failures(self) -> pd.DataFrame:
        """The stock, curve and reason of each fit that could not be made."""
        rows = [(r.stock, r.curve, r.error) for r in self.records() if r.error]
        return pd.DataFrame(rows, columns=["stock", "curve", "reason"])

    def summary(self) -> pd.DataFrame:
        """Medians and 95% intervals, with `ok` and the names of each fit's `findings`.

        A fit that could not be made has one row, of quantity "failed", with the reason in `findings`.
        """
        return pd.DataFrame(
            [row for record in self.records() for row in record.table_rows()], columns=TABLE_COLUMNS
        )

    def findings(self) -> pd.DataFrame:
        """Every finding that did not pass, and every failure, in words."""
        return pd.DataFrame(
            [row for record in self.records() for row in _finding_rows(record)], columns=FINDING_COLUMNS
        )

    def fit(self, stock: str, curve: str | None = None) -> Estimate:
        """One stock's fit. `curve` may be left out if there is only one."""
        curve = self.curves[0] if curve is None and len(self.curves) == 1 else curve
        if stock not in self.stocks:
            raise unknown("stock", stock, self.stocks)
        if curve is None or curve not in self.curves:
            raise unknown("curve", curve, self.curves)
        if error := self.store.get(stock, curve).error:
            raise InputError(f"{stock!r} has no {curve} fit. {error}")
        kept = self.store.fit(stock, curve)
        return (
            from_bytes(kept, f"The {curve} fit of {stock!r}", self.settings.curves)
            if isinstance(kept, bytes)
            else kept
        )

    def tally(self) -> pd.DataFrame:
        """For each curve, how many fits are trusted, untrusted and failed, and how many have cautions."""
        counts = {
            curve: dict.fromkeys(["trusted", "untrusted", "failed", "with_cautions"], 0)
            for curve in self.curves
        }
        for record in self.records():
            counts[record.curve]["failed" if record.error else "trusted" if record.ok else "untrusted"] += 1
            counts[record.curve]["with_cautions"] += any(
                status == "caution" for _, status, _ in record.findings
            )
        return pd.DataFrame([{"curve": curve, **found} for curve, found in counts.items()])

    def _shown(self) -> pd.DataFrame:
        return self.tally()


def _finding_rows(record: Record) -> list[list[str]]:
    findings = [("failed", "fail", record.error)] if record.error else record.findings
    return [[record.stock, record.curve, *finding] for finding in findings]


def fit_each(
    data: Any,
    curves: str | Curve | Sequence[str | Curve] = DEFAULT_CURVES,
    priors: PriorsLike | None = None,
    errors: str = "lognormal",
    seed: int | None = None,
    *,
    ages: LifeHistories | None = None,
    average: str | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    stock: Sequence[str] | None = None,
    ar1: bool = False,
    covariates: str | Sequence[str] | None = None,
    regime: int | None = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
    recruitment: str = "median",
    at: Mapping[str, float] | None = None,
    scale: float = 1.0,
    draws: int = Sampling.draws,
    tune: int = Sampling.tune,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = Sampling.retries,
) -> Batch:
    """Fit every stock by every curve. Each result equals that of `fit` with the same seed.

    ages: a life history for all stocks, or a dict of them by stock, for reference points. `recruitment`,
        `scale` and `at` (covariate values) are then as in `reference_points`.
    average: "stacking" or "pseudo_bma", to average each stock's curves too.
    out: a folder to write results to as they finish. The same call resumes, and redoes only what is
        missing or has changed.
    workers: how many processes to use; by default one for each core. Or `client`: a Dask client, or
        its scheduler's address.
    A prior on a shape goes to the curves that have it. The rest is as in `fit`.
    """
    chosen = get_curves(curves)
    get_errors(errors, ar1).log_factor(recruitment, 1.0)
    if average is not None and average not in METHODS:
        raise unknown("weighting method", average, METHODS)
    model = {"errors": errors, "ar1": ar1, "covariates": names(covariates), "regime": regime, "spr0": spr0}
    by_curve = priors_by_curve(priors, chosen, model)
    sampling = Sampling(choose_seed(seed), draws, tune, chains, target_accept, retries)
    cores = available_cores() if workers is None else whole_number("workers", workers, 1)
    if client is not None and workers is not None:
        raise InputError("Give `workers` (--workers) or a Dask `client` (--scheduler), not both.")
    rows = tidy(data, stock, skip_bad=True)
    skipped, reading = dict(rows.attrs.get("skipped", {})), rows.attrs.get("reading", "")
    stocks = sorted({*rows["stock"], *skipped})
    rows, excluded = exclude(rows, exclude_years)
    lags = rows.attrs.get("lags", {})
    # pandas copies attrs into every slice, and a fit's notes must not depend on the other stocks.
    rows.attrs = {}
    lives = _lives(stocks, ages)

    store = InMemory() if out is None else InFolder(out)
    if isinstance(store, InFolder):
        sampling = replace(sampling, seed=store.seed(sampling.seed, given=seed is not None))
    points = {"recruitment": recruitment, "covariates": at, "scale": scale}
    settings = Settings(chosen, by_curve, model, sampling, points, average, out is not None)
    positions = rows.groupby("stock").indices

    def job_for(name: str) -> Job:
        own = rows.iloc[positions[name]].reset_index(drop=True)
        own.attrs = {"lags": {name: lags.get(name)}, **({"reading": excluded[0]} if excluded else {})}
        return Job(name, own, lives.get(name), settings)

    wanted = {}
    for name in stocks:
        if name in positions:
            job = job_for(name)
            wanted[name] = [
                curve for curve in settings.names if out is None or not store.has(name, curve, job.key(curve))
            ]
        else:
            for curve in settings.names:
                store.put(Record(name, curve, error=skipped.get(name, "Every year was excluded.")), "")
    count = sum(map(len, wanted.values()))
    if done := len(wanted) * len(settings.names) - count:
        say(f"{done:,} results in {out} are up to date; {count:,} to go.")

    def jobs() -> Iterator[Job]:
        for name, missing in wanted.items():
            if missing:
                needed = [c.name for c in chosen if c.name not in missing] if AVERAGE in missing else []
                yield replace(
                    job_for(name), wanted=missing, earlier={curve: store.fit(name, curve) for curve in needed}
                )

    with _resumable(out), ExitStack() as stack:
        if client is not None:
            cluster = stack.enter_context(backends.connect(client)) if isinstance(client, str) else client
            finished = backends.on_dask(jobs(), cluster)
        elif cores == 1 or (workers is None and count < _WORTH_PROCESSES):
            finished = backends.here(jobs(), cores)
        else:
            finished = backends.on_processes(jobs(), min(cores, max(1, sum(map(bool, wanted.values())))))
        advance = stack.enter_context(progress("Fitting", count))
        for job, records in stack.enter_context(closing(finished)):
            for record in records:
                store.put(record, job.key(record.curve) if out is not None else "")
            advance(len(records))
    return _finish(Batch(stocks, settings, store, " ".join([reading, *excluded]), count))


@contextmanager
def _resumable(out: str | PathLike[str] | None) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, OSError):
        if out is not None:
            say(f"Stopped early. The finished fits are kept in {out}; run the same again to go on.")
        raise


def _lives(stocks: Sequence[str], ages: Any) -> dict[str, Any]:
    if ages is None:
        return {}
    if not isinstance(ages, Mapping):
        return dict.fromkeys(stocks, need_life_history(ages))
    if missing := [name for name in stocks if name not in ages]:
        caution(
            f"There is no life history for {listing(missing)}, so there are no reference points for them."
        )
    return {name: need_life_history(ages[name]) for name in stocks if name in ages}


def _finish(batch: Batch) -> Batch:
    if isinstance(batch.store, InFolder):
        batch.store.write_table(
            "summary.csv", TABLE_COLUMNS, (record.table_rows() for record in batch.records())
        )
        batch.store.write_table("findings.csv", FINDING_COLUMNS, map(_finding_rows, batch.records()))
    trouble: dict[str, list[str]] = {}
    for record in batch.records():
        if not record.ok:
            trouble.setdefault("could not be made" if record.error else "cannot be trusted", []).append(
                f"{record.stock} ({record.curve})"
            )
        if any(name == "units" for name, _, _ in record.findings):
            trouble.setdefault("have a life history whose units look mismatched", []).append(
                f"{record.stock} ({record.curve})"
            )
    for what, fits in trouble.items():
        caution(f"{len(fits):,} of the fits {what}: {listing(fits, 8)}. The findings table says why.")
    return batch
