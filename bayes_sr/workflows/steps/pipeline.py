"""The one pipeline: fit each curve, average the fits, and find the reference points of each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from bayes_sr.curves.curve import Curve
from bayes_sr.data.stock_data import StockData
from bayes_sr.equilibrium.all_points import NO_SHARES, Shares
from bayes_sr.equilibrium.life_history import LifeHistory, scaled, unfished_spawners
from bayes_sr.equilibrium.points import ReferencePoints, stock_points
from bayes_sr.equilibrium.recent import Recent
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Finding, Kind, no_effect
from bayes_sr.messages import hushed
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.given_priors import priors_for, resolve
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.models.problem import Problem
from bayes_sr.models.spec import ModelSpec
from bayes_sr.results.estimate import NEEDS_CHANGE, Estimate
from bayes_sr.results.fit import Fit
from bayes_sr.results.run_fit import RunFit
from bayes_sr.sampling.settings import Sampling
from bayes_sr.workflows.average import Weights, average
from bayes_sr.workflows.compare import METHODS
from bayes_sr.workflows.steps.recent import (
    is_default_model,
    is_long_enough,
    twin_of,
    why_no_recent,
    with_drift,
)

AVERAGE = "average"
LONG_TERM_ONLY = Kind("long_term_only", severity="note")


@dataclass(frozen=True, eq=False)
class Plan:
    """Every choice of an analysis, for any stock. Making one checks them, before anything is fitted."""

    specs: Sequence[ModelSpec]
    """One for each curve. They have the same errors and terms."""
    sampling: Sampling
    conditions: Conditions
    shares: Shares
    weights: Weights | None
    """How to average the curves, if at all."""
    recent: bool | None = False
    """Whether to give the answer at recent productivity too. None leaves that to the model and the data."""

    def __post_init__(self) -> None:
        self.model.errors.log_factor(
            self.conditions.recruitment or "median", 1.0
        )  # Some errors have no mean.
        changes = any(term.changes_productivity for term in self.model.terms)
        if self.conditions.productivity is not None and not changes:
            raise InputError(f"{NEEDS_CHANGE} Leave it out, or fit with <drift=True>.")
        if isinstance(self.weights, str) and self.weights not in METHODS:
            raise unknown("weighting method", self.weights, METHODS)

    @property
    def model(self) -> ModelSpec:
        """For what all the curves share."""
        return self.specs[0]

    @property
    def curves(self) -> list[Curve]:
        return [spec.curve for spec in self.specs]

    @property
    def names(self) -> list[str]:
        """Those of its results."""
        names = [curve.name for curve in self.curves]
        return names if self.weights is None else [*names, AVERAGE]

    @property
    def final_names(self) -> list[str]:
        """Those of the results that no other rests on."""
        return self.names if self.weights is None else [AVERAGE]

    @property
    def point_options(self) -> list[str]:
        """The arguments that were given and that only reference points use."""
        names = ["at" if name == "covariates" else name for name in self.conditions.given]
        return [*names, *(name for name, percentages in self.shares._asdict().items() if percentages)]

    @property
    def unused(self) -> list[Finding]:
        """A caution if the recent answer was asked for, and cannot be given."""
        why = why_no_recent(self.specs)
        return [no_effect("recent", why)] if self.recent and why else []

    def noting(self, findings: Sequence[Finding]) -> "Plan":
        """With these findings about its options, which every fit will then carry."""
        return replace(
            self, specs=[replace(spec, findings=(*spec.findings, *findings)) for spec in self.specs]
        )

    def gives_recent(self, stock: StockData) -> bool:
        if why_no_recent(self.specs):
            return False
        if self.recent is None:
            return is_default_model(self.model) and is_long_enough(stock)
        return bool(self.recent)

    def offer_of_recent(self, stock: StockData) -> list[Finding]:
        """A note if the recent answer is left out only because of the time that it would take."""
        if self.recent is not None or why_no_recent(self.specs):
            return []
        if is_default_model(self.model) or not is_long_enough(stock):
            return []
        meaning = "The results are for long-term productivity, which may not be today's."
        fix = "For the last five years' too, give <recent=True>."
        return [LONG_TERM_ONLY.finding(meaning, fix=fix)]

    def problem(self, spec: ModelSpec, stock: StockData, life: LifeHistory | None) -> Problem:
        """Unless it was given, SPR0 is the life history's."""
        if life is not None and spec.spr0 is None:
            spec = replace(spec, spr0=unfished_spawners(scaled(life, self.conditions.scale)))
        with hushed():
            return Problem.of(stock, spec)

    def check_priors(self, stocks: Iterable[StockData]) -> None:
        """Refuse priors that suit no stock, such as those with a misspelt name."""
        refusal = None
        for stock in stocks:
            try:
                defaults = [spec.for_stock(stock).default_priors(stock) for spec in self.specs]
            except InputError:
                continue  # It will fail by itself, and be reported.
            try:
                for spec, own in zip(self.specs, defaults, strict=True):
                    given = spec.priors
                    if isinstance(given, PooledPrior):
                        given, _ = given.for_model(own)
                    resolve(spec.curve, own, priors_for(spec.curve, given), spr0=1.0)
            except InputError as error:
                refusal = error
            else:
                return
        if refusal:
            raise refusal


@dataclass(frozen=True, eq=False)
class Pipeline:
    """A plan carried out on one stock. Each step runs when it is first asked for, and shows nothing."""

    plan: Plan
    stock: StockData
    life: LifeHistory | None
    cores: int | None
    fits: dict[str, Fit] = field(default_factory=dict)
    """Those that are done, by curve."""

    def fit(self, spec: ModelSpec) -> Fit:
        if spec.curve.name not in self.fits:
            kind = RunFit if self.stock.runs else Fit
            problem = self.plan.problem(spec, self.stock, self.life)
            self.fits[spec.curve.name] = kind.sample(problem, self.plan.sampling, self.cores)
        return self.fits[spec.curve.name]

    def step(self, name: str) -> tuple[Estimate, ReferencePoints | None]:
        """The estimate under one of the plan's names, and its reference points."""
        plan = self.plan
        fits = self._fits_under(name)
        estimate: Estimate = fits[0]
        if name == AVERAGE and plan.weights is not None:
            estimate = average(fits, plan.weights, cores=self.cores, warn=False)
        return estimate, self._points(estimate, plan.shares)

    def recent(self, estimate: Estimate, points: ReferencePoints | None) -> Recent | None:
        """Beside the results of a `step`, those at recent productivity, if the plan has them."""
        if not self.plan.gives_recent(self.stock):
            return None
        fits = self._fits_under(estimate.curve)
        drifting, p_drift = with_drift(fits, [twin_of(fit, self.cores) for fit in fits], estimate)
        return Recent(drifting, self._points(drifting, NO_SHARES), p_drift, estimate, points)

    def _fits_under(self, name: str) -> list[Fit]:
        return [self.fit(spec) for spec in self.plan.specs if name in (spec.curve.name, AVERAGE)]

    def _points(self, estimate: Estimate, shares: Shares) -> ReferencePoints | None:
        if self.life is None:
            return None
        return stock_points(estimate, self.life, self.plan.conditions, shares, self.plan.sampling.seed)
