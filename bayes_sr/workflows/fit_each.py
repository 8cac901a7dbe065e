"""Fit every stock by every curve."""

import multiprocessing
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import DEFAULT_CURVES, get_curves
from bayes_sr.data.attached import findings_of, with_findings
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.stocks.tidy import tidy
from bayes_sr.data.units import Units, units_in
from bayes_sr.equilibrium.points import PointOptions, wanted_shares
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Check, Finding, raised
from bayes_sr.messages import announce, say
from bayes_sr.models.conditions import Productivity, conditions
from bayes_sr.models.inexact import SpawnersCV
from bayes_sr.models.pooled_prior import curves_for
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.specify import ModelOptions, Regimes, exclude, names
from bayes_sr.progress import progress
from bayes_sr.results.average import Weights
from bayes_sr.results.estimate import Estimate, need_estimate
from bayes_sr.results.result import Result
from bayes_sr.sampling.settings import Sampling, choose_seed, chosen_cores
from bayes_sr.words import listing
from bayes_sr.workflows import workers as backends
from bayes_sr.workflows.jobs import TABLE_COLUMNS, Job, Record, digest, plan_digests, stock_digest
from bayes_sr.workflows.load import from_bytes
from bayes_sr.workflows.pipeline import AVERAGE, Ages, Plan, life_histories
from bayes_sr.workflows.stores import FINDING_COLUMNS, InFolder, InMemory, finding_rows

if TYPE_CHECKING:
    from distributed import Client

_WORTH_PROCESSES = 60
"""With fewer fits than this, starting workers and compiling in each would take longer than it saves."""


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result):
    """Made by `fit_each`. With `out`, it reads its results from that folder when asked."""

    stocks: Sequence[str]
    plan: Plan
    store: InMemory | InFolder
    reading: str
    """How the data were read."""
    fitted: int
    """How many results this run computed; the others were already in the folder."""
    said: tuple[Finding, ...] = ()
    """Findings about the run as a whole."""
    units: Mapping[str, Units] = field(default_factory=dict)
    """Those that each stock's data state."""

    @property
    def curves(self) -> list[str]:
        return self.plan.names

    @property
    def seed(self) -> int:
        return self.plan.sampling.seed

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

    def _by_stock(self) -> Iterator[Check]:
        yield Check(self.said)
        for stock in self.stocks:
            yield Check.of(*(self.store.get(stock, curve).findings for curve in self.curves))

    def check(self) -> Check:
        """Every stock's findings but for those that passed. A fit that could not be made is a failure."""
        return Check.of(*self._by_stock())

    @property
    def notes(self) -> Sequence[str]:
        return raised(self.said)

    def findings(self) -> pd.DataFrame:
        """Every caution and failure, in words. One about a stock's input has no curve."""
        return pd.DataFrame(finding_rows(self.check()), columns=FINDING_COLUMNS)

    def fit(self, stock: str, curve: str | None = None) -> Estimate:
        """One stock's fit. `curve` may be left out if there is only one."""
        curve = self.curves[0] if curve is None and len(self.curves) == 1 else curve
        if stock not in self.stocks:
            raise unknown("stock", stock, self.stocks)
        if curve is None or curve not in self.curves:
            raise unknown("curve", curve, self.curves)
        if error := self.store.get(stock, curve).error:
            raise InputError(f"{stock!r} has no {curve} fit. {error}")
        if isinstance(self.store, InFolder):
            return from_bytes(self.store.fit(stock, curve), f"The {curve} fit of {stock!r}", self.plan.curves)
        return need_estimate(self.store.get(stock, curve).fit)

    def tally(self) -> pd.DataFrame:
        """For each curve, how many fits are trusted, untrusted and failed, and how many have cautions."""
        counts = {
            curve: dict.fromkeys(["trusted", "untrusted", "failed", "with_cautions"], 0)
            for curve in self.curves
        }
        for record in self.records():
            counts[record.curve]["failed" if record.error else "trusted" if record.ok else "untrusted"] += 1
            counts[record.curve]["with_cautions"] += bool(Check(record.findings).cautions)
        return pd.DataFrame([{"curve": curve, **found} for curve, found in counts.items()])

    def _shown(self) -> pd.DataFrame:
        return self.tally()


def fit_each(
    data: Source,
    curves: str | Curve | Sequence[str | Curve] = DEFAULT_CURVES,
    priors: PriorsLike | None = None,
    errors: str = "lognormal",
    seed: int | None = None,
    *,
    ages: Ages = None,
    average: Weights | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    client: "Client | str | None" = None,
    stock: Sequence[str] | None = None,
    ar1: bool = False,
    drift: bool = False,
    spawners_cv: SpawnersCV = None,
    covariates: str | Sequence[str] | None = None,
    regime: Regimes = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
    recruitment: str = "median",
    at: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float = 1.0,
    spr: ArrayLike | None = None,
    biomass: ArrayLike | None = None,
    draws: int = Sampling.draws,
    tune: int = Sampling.tune,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = Sampling.retries,
) -> Batch:
    """Fit every stock by every curve. Each result equals that of `fit` with the same seed.

    ages: a life history for all stocks, or a dict of them by stock, or a file to read them from.
        `recruitment`, `scale`, `at`, `productivity`, `spr` and `biomass` are then as in `assess`.
    average: weights as in `assess`, to average each stock's curves too.
    out: a folder to write results to as they finish. The same call resumes, and redoes only what is
        missing or has changed.
    workers: how many processes to use; by default one for each core. Or `client`: a Dask client, or
        its scheduler's address.
    A prior on a shape goes to the curves that have it. The rest is as in `fit`.
    """
    model = ModelOptions(
        errors=errors,
        ar1=ar1,
        drift=drift,
        spawners_cv=spawners_cv,
        covariates=names(covariates),
        regime=regime,
        spr0=spr0,
    )
    sampling = Sampling(choose_seed(seed), draws, tune, chains, target_accept, retries)
    points = PointOptions(recruitment=recruitment, covariates=conditions(at, productivity), scale=scale)
    points |= wanted_shares(spr, biomass)
    plan, cores = (
        Plan(get_curves(curves_for(curves, priors)), priors, model, sampling, points, average),
        chosen_cores(workers, "workers"),
    )
    if client is not None and workers is not None:
        raise InputError("Give `workers` (--workers) or a Dask `client` (--scheduler), not both.")
    rows = tidy(data, stock, skip_bad=True)
    skipped, attrs, read = dict(rows.attrs.get("skipped", {})), rows.attrs, findings_of(rows)
    stocks = sorted({*rows["stock"], *skipped})
    rows, excluded = exclude(rows, exclude_years)
    rows.attrs = {}  # pandas would copy them into every slice.
    lives, said = life_histories(ages, stocks, {}), [f for f in excluded if f.status != "pass"]
    if ages is not None and (lacking := [name for name in stocks if name not in lives]):
        text = f"There is no life history for {listing(lacking)}, so there are no reference points for them."
        said.append(Finding("no_life_history", "caution", text))
    if client is None and cores > 1 and multiprocessing.current_process().daemon:
        text = "This is a daemon process, which may not start workers, so every stock is fitted in it."
        said, cores = [*said, Finding("daemon", "note", text)], 1
    announce([*excluded, *said])
    read = [f for f in (*read, *excluded) if f not in said]

    folder = None if out is None else InFolder(out)
    store = folder or InMemory()
    if folder:
        plan = replace(
            plan, sampling=replace(sampling, seed=folder.seed(sampling.seed, given=seed is not None))
        )
    positions, digests = rows.groupby("stock").indices, plan_digests(plan)

    def job_for(name: str) -> Job:
        own, life = rows.iloc[positions[name]].reset_index(drop=True), lives.get(name)
        own.attrs = {key: {name: attrs.get(key, {}).get(name)} for key in ("lags", "history")}
        own.attrs |= {key: attrs.get(key) for key in ("spawners_doubt", "units")}
        with_findings(own, (finding for finding in read if finding.stock in (None, name)))
        known = folder and stock_digest(plan, own, life)
        return Job(
            name, own, life, plan, {n: digest([known, digests[n]]) for n in plan.names} if folder else {}
        )

    wanted, units = {}, {}
    for name in stocks:
        if name in positions:
            job = job_for(name)
            keys, units[name] = job.keys, units_in(job.data)
            wanted[name] = [n for n in plan.names if not (folder and folder.has(name, n, keys[n]))]
        else:
            for curve in plan.names:
                store.put(Record.failed(name, curve, skipped.get(name, "Every year was excluded.")), "")
    count = sum(map(len, wanted.values()))
    if done := len(wanted) * len(plan.names) - count:
        say(f"{done:,} results in {out} are up to date; {count:,} to go.")

    def jobs() -> Iterator[Job]:
        for name, missing in wanted.items():
            needed = [curve for curve in plan.names if curve not in missing] if AVERAGE in missing else []
            earlier = {curve: folder.fit(name, curve) for curve in needed} if folder else {}
            yield from [replace(job_for(name), wanted=missing, earlier=earlier)] if missing else []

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
                store.put(record, job.keys.get(record.curve, ""))
            advance(len(records))
    reading = " ".join([attrs.get("reading", ""), *(f.message for f in excluded if f.status == "pass")])
    return _finish(Batch(stocks, plan, store, reading, count, tuple(said), units))


@contextmanager
def _resumable(out: str | PathLike[str] | None) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, OSError):
        if out is not None:
            say(f"Stopped early. The finished fits are kept in {out}; run the same again to go on.")
        raise


def _finish(batch: Batch) -> Batch:
    if isinstance(batch.store, InFolder):
        batch.store.write_table("summary.csv", TABLE_COLUMNS, (r.table_rows() for r in batch.records()))
        batch.store.write_table("findings.csv", FINDING_COLUMNS, map(finding_rows, batch._by_stock()))
    trouble: dict[str, list[str]] = {}
    slower = {}
    for record in batch.records():
        named = {finding.name: finding for finding in record.findings}
        if "general_compiler" in named:
            slower[record.curve] = named["general_compiler"]
        kinds = [] if record.ok else ["could not be made" if record.error else "cannot be trusted"]
        for what in kinds + ["have a life history whose units look mismatched"] * ("units" in named):
            trouble.setdefault(what, []).append(f"{record.stock} ({record.curve})")
    announce(slower.values())
    for what, fits in trouble.items():
        text = f"{len(fits):,} of the fits {what}: {listing(fits, 8)}. The findings table says why."
        announce([Finding("batch", "caution", text)])
    return batch
