"""The library calls that several commands make for one stock."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayes_sr.cli import parsing
from bayes_sr.cli.options import Life, OneStockModel, Reading
from bayes_sr.errors import InputError


def read_any(file: Path, reading: Reading) -> tuple[Any, list[str]]:
    """The data, in which one stock's faults do not stop others, and every stock's name, faulty or not."""
    data = reading.read(file, skip_bad=True)
    return data, sorted({*data["stock"], *data.attrs.get("skipped", {})})


def fit_curves(
    fitter: Callable[..., Any], data: Any, model: OneStockModel, life: Any, scale: float, **sampler: Any
) -> list[Any]:
    """One fit for each curve."""
    from bayes_sr.equilibrium.life_history import unfished_spawners
    from bayes_sr.models.specify import priors_by_curve

    if life is not None and model.spr0 is None:
        model = replace(model, spr0=unfished_spawners(life) * scale)
    curves, arguments = model.curves(), model.arguments()
    priors = priors_by_curve(parsing.priors(model.prior), curves, arguments)
    return [fitter(data, curve, priors[curve.name], **arguments, **sampler) for curve in curves]


def with_average(fits: Sequence[Any], weights: str, future: bool = False) -> tuple[list[Any], list[Any]]:
    """The fits, then their average if there are several; and any comparison of them."""
    import bayes_sr as bsr

    if len(fits) == 1:
        return list(fits), [bsr.compare(fits, future=True)] if future else []
    own = any(character.isdigit() for character in weights)
    average = bsr.average(
        fits, parsing.numbers([f"weights={weights}"], "--weights", "0.5,0.5")["weights"] if own else weights
    )
    if own or future:
        return [*fits, average], [bsr.compare(fits, method="stacking" if own else weights, future=future)]
    return [*fits, average], [average.comparison]


def salmon_results(
    estimate: Any, life: Life, point_options: dict[str, Any], probability: float | None
) -> list[Any]:
    """For a stock that spawns once: its yield profile, and extinction harvest rates at several survivals."""
    import bayes_sr as bsr

    if not life.survival:
        return []
    survivals = [value * life.scale for value in life.survival]
    options = {name: point_options[name] for name in ("recruitment", "covariates")}
    found: list[Any] = []
    if probability is not None:
        found.append(
            bsr.yield_profile(estimate, bsr.Semelparous(survivals[0]), probability=probability, **options)
        )
    return found + ([bsr.extinction_harvest(estimate, survivals, **options)] if len(survivals) > 1 else [])


def point_options(model: OneStockModel, life: Life, recruitment: str) -> dict[str, Any]:
    """The options of `reference_points`, checked before any fit is made."""
    from bayes_sr.models.error_models import get_errors

    get_errors(model.errors, model.ar1).log_factor(recruitment, 1.0)
    if life.ages is None and not life.survival and (model.at or recruitment != "median"):
        raise InputError("--at and --recruitment apply to reference points. Add --ages or --survival.")
    return {"recruitment": recruitment, "covariates": model.covariate_values(), "scale": life.scale}
