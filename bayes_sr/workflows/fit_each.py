"""`fit_each`: every stock by every curve."""

import multiprocessing
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from bayes_sr.computer import ledger
from bayes_sr.computer.progress import progress
from bayes_sr.curves.library import DEFAULT_CURVES
from bayes_sr.data.ages.inputs import Span, Years
from bayes_sr.data.collection import Stocks
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.stock_data import exclusion_findings, whole_years
from bayes_sr.equilibrium.all_points import Shares
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.lives import Ages, about_years, life_histories
from bayes_sr.errors import InputError
from bayes_sr.findings import Kind, no_effect
from bayes_sr.messages import announce, say
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.models.options import Curves, ModelOptions
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.terms.noisy_spawners import SpawnersCV
from bayes_sr.models.terms.regime import Regimes
from bayes_sr.sampling.settings import Sampling, chosen_cores
from bayes_sr.words import listing
from bayes_sr.workflows.average import Weights
from bayes_sr.workflows.batch import workers as backends
from bayes_sr.workflows.batch.digests import digest, plan_digests, stock_digest
from bayes_sr.workflows.batch.jobs import TABLE_COLUMNS, Job, Record
from bayes_sr.workflows.batch.result import Batch
from bayes_sr.workflows.batch.stores import InFolder, InMemory, finding_rows
from bayes_sr.workflows.results_folder import FINDING_COLUMNS, name_what_is_left_over
from bayes_sr.workflows.steps.pipeline import AVERAGE, Plan

if TYPE_CHECKING:
    from distributed import Client

_WORTH_PROCESSES = 60
"""With fewer fits than this, starting workers and compiling in each would take longer than it saves."""
DAEMON = Kind("daemon", severity="note")
NO_LIFE_HISTORY = Kind(
    "no_life_history", "Stocks without a life history", reach=0.3,
    action="Check that both files use the same names.",
)  # fmt: skip
BATCH = Kind("batch", "Trouble in some fits", reach=0.3)


def fit_each(
    data: Source,
    curves: Curves = DEFAULT_CURVES,
    priors: PriorsLike | None = None,
    errors: str | None = None,
    seed: int | None = None,
    *,
    ages: Ages = None,
    years: Years = None,
    fbar: Span | None = None,
    average: Weights | None = None,
    recent: bool = False,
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
    recruitment: str | None = None,
    at: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float | None = None,
    spr: ArrayLike | None = None,
    biomass: ArrayLike | None = None,
    draws: int = Sampling.draws,
    tune: int = Sampling.tune,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = Sampling.retries,
) -> Batch:
    """Fit every stock by every curve. Each result equals that of `fit` with the same seed.

    Parameters
    ----------
    data
        A table of stocks from `read_stocks`, or a file or DataFrame for it to read.
    curves, priors
        As in `assess`.
    errors, ar1, drift, spawners_cv, covariates, regime, exclude_years, spr0
        The model, as in `fit`.
    ages
        A life history for all stocks, or a dict of them by stock, or a file to read them from.
    years
        The years of biology: "all", the default; "recent" for each stock's last ten, as `assess` takes; or,
        if `ages` is still to be read, the first and last.
    fbar
        The first and last age of mean F, if `ages` is still to be read.
    recruitment, at, productivity, scale, spr, biomass
        For the reference points, as in `assess`.
    average
        Weights as in `assess`, to average each stock's curves too.
    recent
        Whether to give the answer at recent productivity too, as in `assess`: for the average, or else for
        each curve. It takes several times as long.
    out
        A folder to write results to as they finish. The same call resumes, and redoes only what is missing
        or has changed.
    workers
        How many processes to use; by default one for each core.
    client
        In place of `workers`: a Dask client, or its scheduler's address.
    stock
        The stocks to fit, by default all.
    seed, draws, tune, chains, target_accept, retries
        The sampler's settings, as in `fit`.

    Returns
    -------
    A batch, with one `summary()` of all the stocks, their `findings()`, and each one's `fit(stock, curve)`.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("streams"), stock=["simulated_a", "simulated_b"])
    >>> batch = bsr.fit_each(data, "ricker", seed=1)
    >>> batch.fit("simulated_a").curve
    'ricker'
    """
    options = ModelOptions(
        priors=priors, errors=errors, ar1=bool(ar1), drift=drift, covariates=covariates, regime=regime,
        spawners_cv=spawners_cv, spr0=spr0, recruitment=recruitment,
    )  # fmt: skip
    specs = options.specs(curves)
    sampling = Sampling.asked(seed, draws, tune, chains, target_accept, retries)
    conditions = Conditions.of(at, productivity, recruitment, scale)
    plan = Plan(specs, sampling, conditions, Shares.checked(spr, biomass), average, bool(recent))
    plan = plan.noting(plan.unused)
    excluded = whole_years(exclude_years)
    cores = chosen_cores(workers, "workers")
    if client is not None and workers is not None:
        raise InputError("Give <workers=> or a Dask <client=>, not both.")

    stocks = Stocks(data, stock, skip_bad=True)
    plan.check_priors(stocks.values())
    names = sorted({*stocks, *stocks.skipped})
    of_exclusion = exclusion_findings(stocks.years, excluded)
    findings = [*(finding for finding in of_exclusion if finding.status != "pass"), *plan.model.findings]
    lives: dict[str, LifeHistory] = {}
    if ages is None:
        unused = [
            *plan.point_options,
            *(name for name, v in (("years", years), ("fbar", fbar)) if v is not None),
        ]
        findings += [no_effect(name, "it applies to reference points, which need `ages`") for name in unused]
    else:
        lives = life_histories(ages, names, years, fbar)
        findings += about_years(years, list(lives.values()))
        if lacking := [name for name in names if name not in lives]:
            text = (
                f"There is no life history for {listing(lacking)}, so there are no reference points for them."
            )
            findings.append(NO_LIFE_HISTORY.finding(text))
    if client is None and cores > 1 and multiprocessing.current_process().daemon:
        text = "This is a daemon process, which may not start workers, so every stock is fitted in it."
        findings.append(DAEMON.finding(text))
        cores = 1
    announce([*of_exclusion, *findings])

    folder = None if out is None else InFolder(out)
    store = folder or InMemory()
    if folder:
        plan = replace(
            plan, sampling=replace(sampling, seed=folder.seed(sampling.seed, given=seed is not None))
        )
    work = _Work(plan, stocks, excluded, lives, folder)

    wanted = {}
    units = {}
    for name in names:
        if name in stocks and len((job := work.job(name)).stock.years):
            units[name] = job.stock.units
            wanted[name] = [n for n in plan.names if not (folder and folder.has(name, n, job.keys[n]))]
        else:
            for curve in plan.names:
                store.put(
                    Record.failed(name, curve, stocks.skipped.get(name, "Every year was excluded.")), ""
                )
    count = sum(map(len, wanted.values()))
    if done := len(wanted) * len(plan.names) - count:
        say(f"{done:,} results in {out} are up to date; {count:,} to go.")

    if workers is None and count < _WORTH_PROCESSES:
        processes = 0
    else:
        processes = min(cores, max(1, sum(map(bool, wanted.values())))) if cores > 1 else 0
    with _resumable(out), ExitStack() as stack:
        if isinstance(client, str):
            client = stack.enter_context(backends.connect(client))
        finished = stack.enter_context(closing(_run(work.jobs(wanted), client, processes, cores)))
        advance = stack.enter_context(progress("Fitting", count))
        for job, records in finished:
            for record in records:
                store.put(record, job.keys.get(record.curve, ""))
            advance(len(records))

    reading = " ".join([stocks.reading, *(f.message for f in of_exclusion if f.status == "pass")])
    return _finish(Batch(names, plan, store, reading, count, tuple(findings), units))


@dataclass(frozen=True, eq=False)
class _Work:
    """Makes each stock's job when it is needed, so that they are never all in memory."""

    plan: Plan
    stocks: Stocks
    excluded: list[int]
    lives: Mapping[str, LifeHistory]
    folder: InFolder | None

    @cached_property
    def _digests(self) -> dict[str, str]:
        return plan_digests(self.plan)

    def job(self, name: str) -> Job:
        stock = self.stocks[name].excluding(self.excluded, self.stocks.years)
        life = self.lives.get(name)
        keys = {}
        if self.folder:
            of_stock = stock_digest(self.plan, stock, life)
            keys = {curve: digest([of_stock, self._digests[curve]]) for curve in self.plan.names}
        return Job(stock, life, self.plan, keys)

    def jobs(self, wanted: Mapping[str, Sequence[str]]) -> Iterator[Job]:
        """For the results that each stock still lacks."""
        for name, missing in wanted.items():
            if not missing:
                continue
            earlier = {}
            if self.folder and AVERAGE in missing:
                earlier = {
                    curve: self.folder.fit(name, curve) for curve in self.plan.names if curve not in missing
                }
            yield replace(self.job(name), wanted=missing, earlier=earlier)


def _run(
    jobs: Iterator[Job], client: "Client | None", processes: int, cores: int
) -> Generator[tuple[Job, list[Record]], None, None]:
    if client is not None:
        return backends.on_dask(jobs, client)
    if processes:
        return backends.on_processes(jobs, processes)
    return backends.here(jobs, cores)


@contextmanager
def _resumable(out: str | PathLike[str] | None) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, OSError):
        if out is not None:
            say(f"Stopped early. The finished fits are kept in {out}; run the same again to go on.")
        raise


def _finish(batch: Batch) -> Batch:
    """Write the tables, and say once what went wrong in any of the fits."""
    if isinstance(batch.store, InFolder):
        batch.store.write_table("summary.csv", TABLE_COLUMNS, (r.table_rows() for r in batch.records()))
        batch.store.write_table("findings.csv", FINDING_COLUMNS, map(finding_rows, batch.checks_by_stock()))
        if ledger.current() is None:  # The command has more to write, and then does this itself.
            name_what_is_left_over(batch.store.folder, batch.store.files)
    trouble: dict[str, list[str]] = {}
    slower = {}
    for record in batch.records():
        by_name = {finding.name: finding for finding in record.findings}
        if "general_compiler" in by_name:
            slower[record.curve] = by_name["general_compiler"]
        faults = {
            "could not be made": bool(record.error),
            "cannot be trusted": not record.ok and not record.error,
            "have a life history whose units look mismatched": "units" in by_name,
            "come from a table that has lost its latest years": "lost_years" in by_name,
        }
        for fault, found in faults.items():
            if found:
                trouble.setdefault(fault, []).append(f"{record.stock} ({record.curve})")
    announce(slower.values())
    for fault, fits in trouble.items():
        text = f"{len(fits):,} of the fits {fault}: {listing(fits, 8)}. The findings table says why."
        announce([BATCH.finding(text)])
    return batch
