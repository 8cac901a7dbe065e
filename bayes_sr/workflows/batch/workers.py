"""Run jobs here, on this machine's cores, or on a Dask cluster, and yield each as it finishes.

Only a few jobs are in flight at once, so memory does not grow with their number.
"""

import gc
import multiprocessing
import os
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any

from loky import ProcessPoolExecutor

from bayes_sr.errors import InputError
from bayes_sr.workflows.batch.jobs import Job, Record, run

if TYPE_CHECKING:
    from distributed import Client
    from distributed import Future as DaskFuture

Finished = Generator[tuple[Job, list[Record]], None, None]
_ONE_THREAD = dict.fromkeys(
    [
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
    ],
    "1",
)


def here(jobs: Iterable[Job], cores: int) -> Finished:
    for job in jobs:
        yield job, run(replace(job, cores=cores))


@cache
def _settle() -> None:
    """Spare the collector all that is loaded. Without psutil, loky collects garbage after every job."""
    gc.collect()
    gc.freeze()


def _run_in_worker(job: Job) -> list[Record]:
    records = run(job)
    _settle()
    return records


@cache
def _lifeline() -> tuple[Any, Any]:
    """A pipe that only this process could write to. It closes when this process ends, however that is."""
    return multiprocessing.Pipe(duplex=False)


def _end_with_the_batch(lifeline: Any) -> None:
    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _pool(workers: int) -> ProcessPoolExecutor:
    # loky starts clean processes, sends them curves defined in a notebook, and needs no __main__ guard.
    reading_end, _ = _lifeline()
    return ProcessPoolExecutor(
        workers, initializer=_end_with_the_batch, initargs=(reading_end,), env=_ONE_THREAD
    )


def _alone(job: Job) -> list[Record]:
    """Run a job that was in flight when a worker died, to find out whether it was the cause."""
    pool = _pool(1)
    try:
        return pool.submit(run, job).result()
    except BrokenExecutor as error:
        return job.failed(f"The worker process died twice on this stock ({type(error).__name__}).")
    finally:
        pool.shutdown(kill_workers=True)


def on_processes(jobs: Iterable[Job], workers: int) -> Finished:
    waiting = iter(jobs)
    pool = _pool(workers)
    flying: dict[Future, Job] = {}
    try:
        while True:
            for job in islice(waiting, 2 * workers - len(flying)):
                flying[_submit(pool.submit, job)] = job
            if not flying:
                return
            done, _ = wait(flying, return_when=FIRST_COMPLETED)
            broken = any(isinstance(future.exception(), BrokenExecutor) for future in done)
            if broken:
                done, _ = wait(flying)
                pool.shutdown(kill_workers=True)
                pool = _pool(workers)
            for future in done:
                job = flying.pop(future)
                yield job, _alone(job) if isinstance(future.exception(), BrokenExecutor) else future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _submit(submit: Callable[..., Future], job: Job) -> Future:
    try:
        return submit(_run_in_worker, job)
    except BrokenExecutor as error:
        future: Future = Future()
        future.set_exception(error)
        return future


def connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("A cluster needs Dask. Install bayes_sr with its `dask` extra.") from error
    try:
        return Client(address, set_as_default=False, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}. Check the address.") from error


def on_dask(jobs: Iterable[Job], client: "Client") -> Finished:
    """Dask itself gives a dead worker's jobs to another. Results come back here, so no disk is shared."""
    from distributed import KilledWorker, as_completed

    waiting = iter(jobs)
    completed = as_completed(loop=client.loop)
    flying: dict[DaskFuture, Job] = {}
    try:
        while True:
            room = 2 * max(1, sum(client.nthreads().values())) - len(flying)
            for job in islice(waiting, max(room, 0)):
                future = client.submit(run, job, pure=False)
                flying[future] = job
                completed.add(future)
            if not flying:
                return
            future = next(completed)
            job = flying.pop(future)
            try:
                records = future.result()
            except KilledWorker:
                records = job.failed("Every Dask worker that tried this stock died.")
            yield job, records
    finally:
        for future in flying:
            future.cancel()
