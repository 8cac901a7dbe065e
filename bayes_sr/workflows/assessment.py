"""`assess`: from one stock's data to its reference points, averaged over curves."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr import presenting
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import DEFAULT_CURVES, get_curves
from bayes_sr.data.ages.inputs import Span, Years
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.attached import findings_of
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.runs.read_runs import either_table, is_runs, read_runs
from bayes_sr.data.stocks.read_stocks import read_stocks
from bayes_sr.data.units import checked as checked_units
from bayes_sr.data.units import restated
from bayes_sr.equilibrium.life_draws import dealt, deviates_of, filled
from bayes_sr.equilibrium.life_history import Semelparous, doubt_in, json_life, life_findings, life_json
from bayes_sr.equilibrium.points import PointOptions, ReferencePoints, wanted_shares
from bayes_sr.equilibrium.salmon import profile_of
from bayes_sr.equilibrium.status import Status, latest_status
from bayes_sr.errors import InputError
from bayes_sr.findings import Check, about, findings_json, json_findings
from bayes_sr.messages import announce
from bayes_sr.models.conditions import Productivity, conditions
from bayes_sr.models.draws import labelled
from bayes_sr.models.inexact import SpawnersCV
from bayes_sr.models.pooled_prior import curves_for
from bayes_sr.models.priors import PriorsLike
from bayes_sr.models.runs import one_run_table
from bayes_sr.models.specify import ModelOptions, Regimes, names, one_stock, whole_years
from bayes_sr.results.average import Average, Weights
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.estimate import Estimate, parts_at
from bayes_sr.results.fit import Fit
from bayes_sr.results.records import Decoder
from bayes_sr.results.result import Result, Saveable, all_findings
from bayes_sr.results.run_fit import TUNE, RunFit
from bayes_sr.sampling.settings import Sampling, choose_seed
from bayes_sr.storage.archive import Groups
from bayes_sr.storage.migrations import Json
from bayes_sr.workflows.pipeline import Ages, Pipeline, Plan, recent_life


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Saveable):
    """Made by `assess`."""

    fits: Mapping[str, Fit]
    """By the curve's name."""
    average: Estimate
    """The mixture of the fits; with one curve, that fit."""
    points_by_curve: Mapping[str, ReferencePoints]
    """Under each curve and "average". It is empty without a life history."""
    options: PointOptions

    @property
    def stock(self) -> str:
        return self.average.stock

    @property
    def seed(self) -> int:
        """The seed that repeats the whole assessment."""
        return next(iter(self.fits.values())).seed

    @property
    def points(self) -> ReferencePoints | None:
        """The reference points of `average`, if there is a life history."""
        return self.points_by_curve.get(self.average.curve)

    @cached_property
    def status(self) -> Status | None:
        """The latest year against `points`, if the input lists spawners and fishing by year."""
        return latest_status(self.points)

    @property
    def age_schedule(self) -> AgeSchedule | None:
        life = self.points and self.points.life_history
        return life if isinstance(life, AgeSchedule) else None

    def carried_on(
        self, ages: AgeSchedule | None, covariates: Mapping[str, float] | None, scale: float
    ) -> tuple[AgeSchedule | None, Mapping[str, float] | None, float]:
        """These arguments of a later step, with the assessment's own for whatever they leave open.

        The schedule comes back unscaled, so that a scale is never lost or applied twice.
        """
        own, own_scale = self.age_schedule, self.options["scale"]
        ages = own if ages is None else ages
        if isinstance(ages, AgeSchedule):
            if ages.recent and not (own and own.years == ages.years):
                ages = cast(AgeSchedule, recent_life(ages, self.stock, None, None))
            if own and own_scale != 1 and np.array_equal(ages.mean.stock_weight, own.mean.stock_weight):
                ages = ages.settled("weight", 1 / own_scale)
        at = {**(self.options["covariates"] or {}), **(covariates or {})}
        return ages, at or None, own_scale if scale == 1 else scale

    @property
    def estimates(self) -> list[Estimate]:
        return list(dict.fromkeys([*self.fits.values(), self.average]))

    @cached_property
    def sources(self) -> list[Result]:
        """Every result in it. A stock that spawns once has a yield profile too."""
        found: list[Result] = [*self.estimates, *self.points_by_curve.values(), *self.average.sources]
        found += [self.status] if self.status else []
        return found + ([profile_of(self.points)] if self.points and self.points.pressure == "u" else [])

    @property
    def title(self) -> str:
        return f"Assessment of {self.stock}: median and 95% interval"

    def check(self) -> Check:
        return all_findings(self.sources)

    @property
    def notes(self) -> Sequence[str]:
        remarks = [remark for result in (self.points, self.status) if result for remark in result.remarks]
        return [*dict.fromkeys(remarks), *super().notes]

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Parameters, weights, reference points and scores, under each curve and "average"."""
        return joint_summary(self.sources, prob)

    def __repr__(self) -> str:
        return presenting.brief(self)

    def _repr_html_(self) -> str:
        return presenting.brief(self, as_html=True)

    def encode(self) -> tuple[Json, Groups]:
        settings, groups = [], Groups()
        for n, estimate in enumerate(self.estimates):
            own, arrays = estimate.encode()
            if points := self.points_by_curve.get(estimate.curve):
                own["points"] = {"names": list(points.values), "findings": findings_json(points.findings)}
                deviates = {f"z_{name}": z for name, z in deviates_of(points.parts).items()}
                arrays = arrays | {
                    "points": labelled({**points.values, **deviates}, (1, points.counts["draws"]))
                }
            settings.append(own)
            groups |= {f"estimate_{n}_{name}": group for name, group in arrays.items()}
        life = self.points and life_json(self.points.life_history)
        options = json.loads(json.dumps(self.options, default=float))
        return {"kind": "assessment", "estimates": settings, "life": life, "options": options}, groups

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> "Assessment":
        options, estimates, points = saved["options"], list[Estimate](), {}
        for n, own in enumerate(saved["estimates"]):
            part = decoder.within(f"estimate_{n}_")
            solved = part.groups.pop("points", None)
            kinds = {"fit": Fit.decode, "runs": RunFit.decode, "average": Average.decode}
            estimates.append(estimate := kinds[own["kind"]](own, part))
            if solved is not None:
                values = {name: solved[name].to_numpy().ravel() for name in own["points"]["names"]}
                parts = parts_at(estimate, options["covariates"], options["recruitment"])
                life, said = json_life(saved["life"]), json_findings(own["points"]["findings"])
                if doubt := doubt_in(life):
                    deviates = {name: solved[f"z_{name}"].to_numpy().ravel() for name in doubt.names}
                    parts = dealt(filled(parts, life), deviates)
                points[estimate.curve] = ReferencePoints(
                    estimate, life, options["recruitment"], parts, values, said
                )
        return cls({e.curve: e for e in estimates if isinstance(e, Fit)}, estimates[-1], points, options)


def joint_summary(results: Sequence[Result], prob: float | None = None) -> pd.DataFrame:
    """One table for several results. The weights in it are those that an average used, not a comparison's."""
    frames = [
        r.summary(prob)
        if prob is not None and isinstance(r, Estimate | ReferencePoints | Status)
        else r.summary()
        for r in results
    ]
    for n, result in enumerate(results):
        if isinstance(result, Comparison):
            frames[n] = frames[n][frames[n]["quantity"] != "weight"]
    return pd.concat(frames, ignore_index=True)


def _one_table(
    data: Source, stock: str | None, lag: int | None, spawners_cv: SpawnersCV, harvest_cv: float | str | None
) -> pd.DataFrame:
    """One stock's rows, by brood year or by run year."""
    if lag is not None and isinstance(data, pd.DataFrame) and "reading" in data.attrs:
        raise InputError("These data have been paired already. Give `lag` to read_stocks.")

    def by_run() -> pd.DataFrame:
        return one_run_table(read_runs(data, stock, spawners_cv=spawners_cv, harvest_cv=harvest_cv), None)

    if harvest_cv is not None or is_runs(data):
        return by_run()
    return either_table(
        lambda: one_stock(data if lag is None else read_stocks(data, stock, lag), stock), by_run
    )


def _refuse_for_runs(options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        if value is not None and value is not False and np.size(value):
            raise InputError(f"`{name}` does not apply to a table by run year. Leave it out.")


def assess(
    data: Source,
    ages: Ages = None,
    curves: str | Curve | Sequence[str | Curve] = DEFAULT_CURVES,
    *,
    seed: int | None = None,
    stock: str | None = None,
    lag: int | None = None,
    years: Years = None,
    fbar: Span | None = None,
    units: Mapping[str, str] | None = None,
    priors: PriorsLike | None = None,
    errors: str = "lognormal",
    ar1: bool | None = None,
    drift: bool = False,
    spawners_cv: SpawnersCV = None,
    harvest_cv: float | str | None = None,
    covariates: str | Sequence[str] | None = None,
    regime: Regimes = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
    weights: Weights = "evidence",
    recruitment: str = "median",
    at: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float = 1.0,
    spr: ArrayLike | None = None,
    biomass: ArrayLike | None = None,
    draws: int = Sampling.draws,
    tune: int | None = None,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = Sampling.retries,
    cores: int | None = None,
) -> Assessment:
    """Fit several curves to one stock, average them, and find the reference points.

    data: a table from `read_stocks`, or a file or DataFrame for it to read, with `stock` and `lag`. Or
        a table by run year, as for `read_runs`, with `spawners_cv` and `harvest_cv`; it needs no `ages`.
    ages: a life history from `read_ages`, `ages_from_growth` or `Semelparous`, or a file, folder or DataFrame
        to read one from, with `years` and `fbar`. An FLStock or a Report.sso brings its own.
    years: the first and last year of biology to average, or "all". Unless they are chosen here or in
        `read_ages`, the last ten are used.
    units: as in `read_stocks`.
    ar1: by default, residuals are autocorrelated if the errors are lognormal and there is no `drift`.
    weights: as in `average`.
    recruitment, at, productivity, scale, spr, biomass: as in `reference_points`, where `at` is `covariates`.
    A prior on a shape goes to the curves that have it. The rest is as in `fit`.
    """
    ar1, at = errors == "lognormal" and not drift if ar1 is None else ar1, conditions(at, productivity)
    rows = _one_table(data, stock, lag, spawners_cv, harvest_cv)
    if is_runs(rows) and "spawners" in checked_units(units):  # The broods are counted as the spawners are.
        units = {"recruits": checked_units(units)["spawners"], **checked_units(units)}
    rows = restated(rows, units)
    if ages is None and rows.attrs.get("has_ages") and not isinstance(data, pd.DataFrame):
        ages = data
    if is_runs(rows):
        others = {
            "lag": lag,
            "drift": drift,
            "covariates": covariates,
            "regime": regime,
            "exclude_years": exclude_years,
        }
        _refuse_for_runs(others | {"errors": errors != "lognormal"})
        ages, tune = Semelparous() if ages is None else ages, TUNE if tune is None else tune
    chosen, excluded = get_curves(curves_for(curves, priors)), whole_years(exclude_years)
    model = ModelOptions(
        errors=errors,
        ar1=ar1,
        drift=drift,
        spawners_cv=spawners_cv,
        covariates=names(covariates),
        regime=regime,
        exclude_years=excluded,
        spr0=spr0,
    )
    sampling = Sampling(
        choose_seed(seed), draws, Sampling.tune if tune is None else tune, chains, target_accept, retries
    )
    options = PointOptions(recruitment=recruitment, covariates=at and dict(at), scale=scale)
    options |= wanted_shares(spr, biomass)
    plan = Plan(chosen, priors, model, sampling, options, weights if len(chosen) > 1 else None)
    if ages is None and (at or recruitment != "median" or scale != 1 or wanted_shares(spr, biomass)):
        raise InputError(
            "`recruitment`, `at`, `productivity`, `scale`, `spr` and `biomass` apply to reference points, "
            "which need `ages`."
        )
    name = rows["stock"].iloc[0]
    life = recent_life(ages, name, years, fbar)
    if is_runs(rows) and isinstance(life, AgeSchedule):
        raise InputError(
            "A table by run year takes no age schedule. For its age samples, see read_runs (--age-samples)."
        )

    pipeline = Pipeline(plan, rows, life, cores)
    steps = {step: pipeline.step(step) for step in plan.names}
    points = {step: found for step, (_, found) in steps.items() if found}
    result = Assessment(pipeline.fits, steps[plan.names[-1]][0], points, options)
    heard = {*about(name, None, findings_of(rows, [name])), *(life_findings(life, name) if life else ())}
    notes = all_findings(result.estimates).having("note")
    announce(f for f in result.check() if f not in heard and (f.status != "pass" or f in notes))
    return result
