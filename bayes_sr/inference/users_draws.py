"""Take in the draws of a user's own sampler, once they are known to be those of the model."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array, evenly
from bayes_sr.computer.late import pm, pytensor, xr
from bayes_sr.errors import InputError
from bayes_sr.storage.idata import InferenceData, groups_of
from bayes_sr.words import listing

_CHECKED_DRAWS = 6
_SLOW_BUT_AT_ONCE = "FAST_COMPILE"
_OF_OTHER_STEPS = {"accept", "accepted", "scaling", "nstep_in", "p_jump"}
"""Statistics that show that NUTS did not make the whole of each draw."""


@dataclass(frozen=True, eq=False)
class UsersDraws:
    posterior: "xr.Dataset"
    """Every free and deterministic variable of the model, over (chain, draw, ...)."""
    statistics: Mapping[str, np.ndarray]
    """The sampler's, over (chain, draw)."""
    has_record: bool
    """Whether a sampler left any statistics. An approximation leaves none."""

    @classmethod
    def of(cls, model: "pm.Model", idata: InferenceData) -> "UsersDraws":
        groups = groups_of(idata) if hasattr(idata, "posterior") else {}
        if "posterior" not in groups or not {"chain", "draw"} <= set(groups["posterior"].dims):
            raise InputError(
                "from_pymc needs the whole result of pm.sample or another sampler, with a group `posterior` "
                "over chain and draw."
            )
        posterior = groups["posterior"].transpose("chain", "draw", ...)
        statistics = {
            str(name): values.transpose("chain", "draw").to_numpy()
            for name, values in groups.get("sample_stats", {}).items()
            if set(values.dims) == {"chain", "draw"} and values.dtype.kind in "biuf"
        }
        shape = posterior.sizes["chain"], posterior.sizes["draw"]
        statistics = {name: values for name, values in statistics.items() if values.shape == shape}
        _check_variables(model, posterior)
        _check_observations(model, groups.get("observed_data", {}))
        _check_deterministics(model, posterior)
        if "inference_library" in posterior.attrs:
            _check_density(model, posterior, statistics)

        if lacking := [variable.name for variable in model.deterministics if variable.name not in posterior]:
            found = pm.compute_deterministics(posterior, var_names=lacking, model=model, progressbar=False)
            posterior = posterior.assign(found.data_vars)
        return cls(posterior, statistics, "sample_stats" in groups)

    @property
    def shape(self) -> tuple[int, int]:
        return self.posterior.sizes["chain"], self.posterior.sizes["draw"]

    def values(self, name: str) -> Array:
        return np.array(self.posterior[name], dtype=float)

    def one_by_one(self, name: str) -> Iterator[tuple[str, Array]]:
        """Each number of a variable, under a name such as `b[north]`."""
        draws = self.values(name)
        labels = [self.posterior[dim].to_numpy().tolist() for dim in self.posterior[name].dims[2:]]
        columns = draws.reshape(*self.shape, -1)
        for column, place in enumerate(itertools.product(*labels)):
            label = f"{name}[{', '.join(map(str, place))}]" if place else name
            yield label.replace("/", "|"), columns[..., column].copy()  # A saved file cannot have a slash.


def _not_its_own(why: str) -> InputError:
    return InputError(f"These draws are not those of this model: {why}. Sample the model as it now is.")


def _check_variables(model: "pm.Model", posterior: "xr.Dataset") -> None:
    if lacking := [variable.name for variable in model.free_RVs if variable.name not in posterior]:
        raise _not_its_own(f"they lack {listing(lacking)}")
    for dim, labels in model.coords.items():
        if (
            labels is not None
            and dim in posterior.coords
            and posterior[dim].to_numpy().tolist() != list(labels)
        ):
            raise _not_its_own(f"they differ in their {dim}s")


def _check_observations(model: "pm.Model", observed: Mapping) -> None:
    names = {variable.name for variable in model.observed_RVs}
    for variable in model.observed_RVs:
        if variable.name in observed:
            own = model.rvs_to_values[variable].eval(mode=_SLOW_BUT_AT_ONCE)
            if not _alike(own, observed[variable.name]):
                raise _not_its_own(f"they were fitted to other values of {variable.name}")
    if observed and not names & set(observed):
        raise _not_its_own(f"they were not fitted to {listing(sorted(names))}")


def _alike(one: object, other: object) -> bool:
    one, other = np.squeeze(np.asarray(one)), np.squeeze(np.asarray(other))
    return one.shape == other.shape and np.allclose(one, other, rtol=1e-4, atol=1e-5, equal_nan=True)


def _some_draws(posterior: "xr.Dataset") -> Iterator[tuple[int, int]]:
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    return zip(*np.unravel_index(evenly(_CHECKED_DRAWS, shape[0] * shape[1]), shape), strict=True)


def _evaluated(model: "pm.Model", outputs: list, posterior: "xr.Dataset") -> Iterator[list[Array]]:
    """Functions of the model's free variables, at some of the draws."""
    function = pytensor.function(model.free_RVs, outputs, mode=_SLOW_BUT_AT_ONCE, on_unused_input="ignore")
    for place in _some_draws(posterior):
        try:
            yield function(*(posterior[v.name].to_numpy()[place].astype(v.dtype) for v in model.free_RVs))
        except (TypeError, ValueError, IndexError, AssertionError) as error:
            raise _not_its_own("their variables have other sizes") from error


def _check_deterministics(model: "pm.Model", posterior: "xr.Dataset") -> None:
    """They differ under another curve, other spawners or other terms."""
    shared = [variable for variable in model.deterministics if variable.name in posterior]
    for place, found in zip(_some_draws(posterior), _evaluated(model, shared, posterior), strict=True):
        for variable, own in zip(shared, found, strict=True):
            if not _alike(own, posterior[variable.name].to_numpy()[place]):
                raise _not_its_own(f"their {variable.name} is not what the model makes of them")


def _check_density(model: "pm.Model", posterior: "xr.Dataset", statistics: Mapping[str, np.ndarray]) -> None:
    """NUTS records each draw's log density, which shows other priors, and anything that was added since."""
    recorded = statistics.get("lp", statistics.get("logp"))
    if recorded is None or "energy" not in statistics or statistics.keys() & _OF_OTHER_STEPS:
        return
    if model.discrete_value_vars:
        return
    as_sampled = []
    for variable in model.free_RVs:
        transform = model.rvs_to_transforms[variable]
        as_sampled.append(transform.forward(variable, *variable.owner.inputs) if transform else variable)
    sampled = [model.rvs_to_values[variable] for variable in model.free_RVs]
    log_density = pytensor.function(sampled, model.logp(), mode=_SLOW_BUT_AT_ONCE, on_unused_input="ignore")
    own = np.array([log_density(*point) for point in _evaluated(model, as_sampled, posterior)])
    theirs = np.array([recorded[place] for place in _some_draws(posterior)])
    # Some samplers record the negative, and a constant changes no posterior.
    if min(np.ptp(own - theirs), np.ptp(own + theirs)) > 0.01 + 1e-6 * np.abs(own).max():
        raise _not_its_own("they were sampled under other priors, observations or potentials")
