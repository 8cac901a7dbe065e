"""Sample a PyMC model with nutpie, by one of two routes.

The fast route compiles the model with `compiled`, and runs it with `engine`. Wherever that fails, the
general route does the same job through nutpie's public functions alone.
"""

import math
import threading
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow

from bayes_sr.arrays import Array
from bayes_sr.computer.late import pm
from bayes_sr.errors import InputError
from bayes_sr.findings import GENERAL_COMPILER, Finding
from bayes_sr.sampling import engine
from bayes_sr.sampling.compiler import compiled
from bayes_sr.sampling.compiler.check import FailedCheck, shape_of
from bayes_sr.sampling.settings import Sampling, Trace, chosen_cores

_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
_KEPT_MODELS = 48
_kept: dict[Hashable, "Sampler"] = {}
one_at_a_time = threading.RLock()
"""Held while a model is built or compiled, since PyTensor is not made for threads."""
Start = Callable[[np.random.Generator], Array]
Arrays = dict[str, np.ndarray]


class Sampler:
    """A model's structure, compiled, which can be run on any values of its data containers.

    build: makes the PyMC model. It is called at most once, and not at all if the kernel is found on disk.
    variables: the names of those to keep from each draw.
    structure: words that fix the model's graph in any process, by which its kernel is found on disk.
    """

    def __init__(
        self, build: Callable[[], "pm.Model"], variables: Sequence[str], structure: str = ""
    ) -> None:
        self._build = build
        self.variables = list(variables)
        self.fast: compiled.Compiled | None = None
        """The model's checked kernel; None on the general route."""
        self.findings: tuple[Finding, ...] = ()
        try:
            with one_at_a_time:
                engine.core()
                self.fast = compiled.compile_model(lambda: self.model, variables, structure)
        except Exception as error:  # PyTensor, LLVM and Numba raise errors of many kinds on a step they lack.
            self._fall_back(error)

    @cached_property
    def model(self) -> "pm.Model":
        return self._build()

    def _fall_back(self, error: Exception) -> None:
        """Take the general route, with a finding that says why."""
        if isinstance(error, FailedCheck):
            seen = f"The fast one's code failed its check against PyTensor: {error}."
        else:
            cause = str(error).strip().partition("\n")[0][:120].rstrip(".")
            seen = f"The fast one stopped at: {type(error).__name__}: {cause}."
        text = (
            "The model went through nutpie's general compiler, which is slower but gives the same posterior."
        )
        self.findings = (GENERAL_COMPILER.finding(text, seen),)

    @cached_property
    def _general(self) -> Any:
        """The model as nutpie's own compiler makes it."""
        import nutpie

        from bayes_sr.sampling.compiler.steps import teach_numba

        _refuse_sums_of_booleans(self.model)
        teach_numba()
        # The models are written so that zero is a fair start; nutpie scatters the chains around it.
        zeros = {v: np.zeros(shape_of(self.model, v.name)) for v in self.model.free_RVs}
        try:
            with one_at_a_time, warnings.catch_warnings(action="ignore"):
                return nutpie.compile_pymc_model(self.model, initial_points=zeros, var_names=self.variables)
        except Exception as error:
            raise InputError(
                f"PyTensor cannot compile this model with its gradient ({type(error).__name__}: "
                f"{str(error)[:300]}). Write the curve with other functions, or use fit_mle."
            ) from error

    @property
    def dimension(self) -> int:
        """How many numbers the sampler moves."""
        if fast := self.fast:
            return fast.dimension
        return sum(math.prod(shape_of(self.model, v.name)) for v in self.model.free_RVs)

    def sample(
        self,
        data: Mapping[str, Array],
        start: Start,
        sampling: Sampling,
        stream: str,
        cores: int | None = None,
        progress: bool = False,
        depth: int = 10,
    ) -> Trace:
        """Run the chains, and return the draws after tuning and thinning, with the sampler's statistics.

        data: the values of the model's data containers, by name.
        start: draws a chain's first position. The general route starts about zero instead.
        stream: a label, such as the stock and curve, that keeps fits with the same seed independent.
        depth: a draw takes fewer than 2^depth steps.
        """
        run = partial(_run, sampling=sampling, stream=stream, cores=cores, progress=progress, depth=depth)
        if fast := self.fast:
            try:
                model = engine.Bound(fast, data, lambda seed: start(np.random.default_rng(seed)))
                draws, raw = run(model).get_arrow_trace()
                values = fast.split(_column(draws, "draw_values", sampling.tune))
                return _thinned(values, {n: _column(raw, n, sampling.tune) for n in _STATISTICS}, sampling)
            except (ImportError, AttributeError, TypeError, KeyError) as error:
                self._fall_back(error)
        result = run(self._general.with_data(**data))
        values = {name: result["posterior"][name].to_numpy() for name in self.variables}
        statistics = {name: result["sample_stats"][name].to_numpy() for name in _STATISTICS}
        return replace(_thinned(values, statistics, sampling), findings=self.findings)


def sampler_for(
    structure: Hashable, build: Callable[[], "pm.Model"], variables: Sequence[str], lasting: bool
) -> Sampler:
    """The sampler for this structure, built on first use and kept while it is among the latest.

    structure: equal for any two models that differ only in the values of their data containers.
    build, variables: as for `Sampler`.
    lasting: whether the structure's repr means the same in every process, so that it can name a file.
    """
    with one_at_a_time:
        sampler = _kept.pop(structure, None)
        if sampler is None:
            sampler = Sampler(build, variables, repr(structure) if lasting else "")
        _kept[structure] = sampler  # The dictionary runs from the least to the most recently used.
        if len(_kept) > _KEPT_MODELS:
            del _kept[next(iter(_kept))]
        return sampler


def _refuse_sums_of_booleans(model: "pm.Model") -> None:
    """To PyTensor True + True is True, but its Numba backend makes that 2 once it has fused the steps."""
    from pytensor.graph.traversal import ancestors
    from pytensor.scalar import Add

    for variable in ancestors([*model.basic_RVs, *model.potentials, *model.deterministics]):
        if variable.owner is None:
            continue
        step = getattr(variable.owner.op, "scalar_op", None)
        if isinstance(step, Add) and variable.dtype == "bool":
            raise InputError(
                "The curve adds two comparisons, which nutpie's general compiler would get wrong. Write "
                "(x > a) | (x > b) for either of them, or 1.0 * (x > a) + (x > b) to count them."
            )


def _run(model: Any, sampling: Sampling, stream: str, cores: int | None, progress: bool, depth: int) -> Any:
    """nutpie's result: a raw trace on the fast route, and labelled arrays on the general one."""
    settings: dict[str, Any] = {
        "draws": sampling.draws * sampling.thin,
        "tune": sampling.tune,
        "chains": sampling.chains,
        "cores": min(sampling.chains, chosen_cores(cores)),
        "seed": sampling.seed_for(stream),
        "target_accept": sampling.target_accept,
        "maxdepth": depth,
    }
    fast = isinstance(model, engine.Bound)
    try:
        if fast and not progress:
            return model.run(**settings)
        return _through_nutpie_sample(model, settings, progress, raw=fast)
    except RuntimeError as error:
        raise InputError(
            f"The sampler could not run ({error}). The data may be impossible under the priors: "
            "check fixed values and units."
        ) from error


def _through_nutpie_sample(model: Any, settings: Mapping[str, Any], progress: bool, raw: bool) -> Any:
    """Run the chains with nutpie's public function, which is slow to import but can show progress."""
    import nutpie

    # Left to block, nutpie would answer Ctrl-C by returning part of the chains as if they were whole.
    running = nutpie.sample(model, **settings, progress_bar=progress, return_raw_trace=raw, blocking=False)
    try:
        return running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise


def _column(chains: Sequence[pyarrow.RecordBatch], name: str, tune: int) -> np.ndarray:
    """One column of the raw trace, over (chain, draw) and, if each draw is a list, a further axis."""
    columns = [pyarrow.array(chain.column(name)).slice(tune) for chain in chains]
    if hasattr(columns[0], "flatten"):
        return np.stack([c.flatten().to_numpy(zero_copy_only=False).reshape(len(c), -1) for c in columns])
    return np.stack([column.to_numpy(zero_copy_only=False) for column in columns])


def _thinned(values: Arrays, statistics: Arrays, sampling: Sampling) -> Trace:
    """A trace of every `thin`-th draw, with nutpie's statistics under ArviZ's names."""
    kept = slice(sampling.thin - 1, None, sampling.thin)
    ours = {_STATISTICS[name]: v[:, kept].copy() for name, v in statistics.items()}
    # Thinning must not hide a divergence.
    ours["diverging"] = np.asarray(statistics["diverging"].reshape(*ours["lp"].shape, -1).any(axis=2))
    return Trace({name: v[:, kept].copy() for name, v in values.items()}, ours)
