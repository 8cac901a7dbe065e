"""Maximum likelihood, with the profile likelihoods and verdicts of Barrowman and Myers (2000)."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike
from scipy.special import ndtri

from bayes_sr.arrays import Array, interval
from bayes_sr.computer.late import xr
from bayes_sr.curves.steepness import positive
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Check, Finding, Kind, about
from bayes_sr.inference.checks import residual_findings
from bayes_sr.inference.profile import Optimum, Profile
from bayes_sr.models.draws import Draws
from bayes_sr.models.priors import parse_prior
from bayes_sr.models.problem import Problem
from bayes_sr.results.estimate import OneCurve
from bayes_sr.results.records import Decoder, problem_json
from bayes_sr.results.result import settings_words
from bayes_sr.results.tables import explained, table
from bayes_sr.storage.group import Groups
from bayes_sr.storage.migrations import Json
from bayes_sr.storage.versions import versions
from bayes_sr.words import number

PAPER_DROP = 2.0
K_UNDETERMINED = ("arbitrarily low", "arbitrarily high")
VERDICT = Kind(
    "verdict", "The curve is not determined", reach=0.5,
    remedy="Use a Bayesian fit with a prior, or pool with other stocks.",
)  # fmt: skip
MAXIMA = Kind(
    "maxima", "The likelihood has several peaks", reach=0.3,
    meaning="The estimate is the highest of several peaks.",
    remedy="Look at the profile: a small change in the data may favour another.",
)  # fmt: skip
OPEN_INTERVAL = Kind(
    "open_interval", "The interval of k is open", reach=0.3,
    remedy="Go by the profile intervals, which are open.",
)  # fmt: skip
BOUND = Kind(
    "bound", "A parameter at the end of its range", reach=0.3,
    remedy="Fix it, or give a range with <priors=>.",
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class MaximumLikelihood(OneCurve):
    """Made by `fit_mle`. Log likelihoods are those of log R, constants included."""

    interval_kind = "profile"

    problem: Problem
    optimum: Optimum
    versions: dict[str, str] = field(default_factory=versions)

    @cached_property
    def draws(self) -> Draws:
        values = {name: np.array([value]) for name, value in self.optimum.values.items()}
        return Draws(self.problem.curve, values, self.problem.errors, self.problem)

    @cached_property
    def _profile(self) -> Profile:
        return Profile(self.problem)

    @property
    def has_intervals(self) -> bool:
        return False

    @property
    def stock(self) -> str:
        return self.problem.stock.name

    @property
    def kind(self) -> str:
        return "maximum likelihood"

    @property
    def is_bound(self) -> bool:
        """Whether the likelihood is highest as k goes to 0 or infinity, so some values are only bounds."""
        return self.verdict in K_UNDETERMINED

    @property
    def qualification(self) -> str:
        return "k not determined" if self.is_bound else ""

    @property
    def software(self) -> Mapping[str, str]:
        return self.versions

    @property
    def how_made(self) -> str:
        words = f"Fitted {self.problem.spec.description} Maximum likelihood, with no priors and no seed."
        if self.problem.fixed:
            words += f" Fixed: {settings_words(self.problem.fixed)}."
        ranges = {name: (p.low, p.high) for name, p in self.problem.priors.items() if p.given and not p.fixed}
        if ranges:
            words += f" Searched within: {settings_words(ranges)}."
        return words

    def joint_rows(self, prob: float = 0.95) -> pd.DataFrame:
        return self.summary()

    @property
    def title(self) -> str:
        return (
            f"Maximum likelihood of {self.curve} for {self.stock} ({len(self.problem.years)} pairs): k "
            f"is {self.verdict}"
        )

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.optimum.values)

    @property
    def log_likelihood(self) -> float:
        return self.optimum.log_likelihood

    @property
    def verdict(self) -> str:
        """Whether k is "arbitrarily low", "well determined" or "arbitrarily high"; or else "fixed"."""
        return self.optimum.verdict

    @property
    def n_maxima(self) -> int:
        """The number of local maxima in the profile likelihood of k."""
        return self.optimum.maxima

    @property
    def aic(self) -> float:
        """It counts sigma as a parameter."""
        return 2 * len(self.problem.free) - 2 * self.log_likelihood

    @property
    def aicc(self) -> float:
        count = len(self.problem.free)
        spare = len(self.problem.years) - count - 1
        return self.aic + 2 * count * (count + 1) / spare if spare > 0 else np.inf

    def _height(self, name: str, value: float) -> float:
        if name == "k":
            return float(self._profile.at(np.log([value]))[0][0])
        return self._profile.fixing(name, value).optimum.log_likelihood

    def interval(self, parameter: str, drop: float = PAPER_DROP) -> tuple[float, float]:
        """The range of alpha or k over which the profile stays within `drop` of the maximum.

        An end is 0 or inf where the profile never falls so far. With several peaks it spans them all.
        """
        if parameter not in ("alpha", "k"):
            raise unknown("parameter with a profile interval", parameter, ["alpha", "k"])
        estimate = self.optimum.values[parameter]
        floor = self.log_likelihood - float(positive("drop", drop))
        if parameter in self.problem.fixed:
            return estimate, estimate
        heights, values = self._profile.scan
        logs = np.log(np.broadcast_to(values[parameter], heights.shape) + 1e-300)
        inside = heights > floor

        def end(side: int) -> float:
            start = side * np.max(side * np.r_[logs[inside], np.log(estimate)])
            for edge, neighbour in ((0, 1), (-1, -2)):
                if len(logs) > 1 and inside[edge] and side * (logs[edge] - logs[neighbour]) > 1e-3:
                    return np.inf if side > 0 else 0.0

            def excess(log_value: float) -> float:
                return max(self._height(parameter, np.exp(log_value)) - floor, -1e6)

            for step in 0.05 * 2.0 ** np.arange(10):
                if excess(start + side * step) < 0:
                    found = scipy.optimize.brentq(excess, start, start + side * step, xtol=1e-7)
                    return float(np.exp(found))
            return np.inf if side > 0 else 0.0

        return end(-1), end(1)

    @cached_property
    def _intervals(self) -> dict[str, tuple[float, float]]:
        return {name: self.interval(name) for name in ("alpha", "k")}

    def summary(self, prob: float | None = None) -> pd.DataFrame:
        """The estimates, with profile intervals for alpha and k.

        By default the intervals have the paper's drop of 2 in log likelihood, which is about 95%.
        """
        if prob is None:
            ends = self._intervals
        else:
            ends = {name: self.interval(name, ndtri(interval(prob)[2]) ** 2 / 2) for name in ("alpha", "k")}
        found = {
            name: float(values[0])
            for name, values in (self.draws.quantities() | self._alpha_by_period()).items()
        }
        found |= {"log_likelihood": self.log_likelihood, "aic": self.aic, "aicc": self.aicc}
        rows = [(name, value, *ends.get(name, (np.nan, np.nan))) for name, value in found.items()]
        frame = table(self.stock, self.curve, rows).assign(verdict=self.verdict, n_maxima=self.n_maxima)
        return explained(frame, self._why_flat)

    def shown(self) -> pd.DataFrame:
        return super().shown().drop(columns=["verdict", "n_maxima"])

    def _span(self, name: str, points: int) -> Array:
        """Values that show the profile's shape: its interval and more, or the data's range if it is open."""
        low, high = self._intervals[name]
        stock = self.problem.stock
        seen = stock.spawners if name == "k" else stock.recruits / stock.spawners
        typical = np.log([seen.min() / 3, seen.max() * 3])
        ends = [np.log(end) if 0 < end < np.inf else typical[side] for side, end in enumerate((low, high))]
        margin = 0.4 * abs(ends[1] - ends[0]) + 0.05
        first = min(ends) - margin
        last = max(ends) + margin
        if name == "k":
            first = min(first, typical[0])
            last = max(last, typical[1])
        return np.exp(np.linspace(first, last, points))

    def profile(self, parameter: str, values: ArrayLike | None = None) -> pd.DataFrame:
        """The highest log likelihood at each value of a parameter. alpha and k have default values."""
        if parameter not in self.problem.priors:
            raise unknown("parameter", parameter, self.problem.priors)
        if values is None:
            if parameter not in ("alpha", "k"):
                raise InputError(f"Give the values of {parameter} at which to profile.")
            values = self._span(parameter, 300 if parameter == "k" else 60)
        values = np.atleast_1d(np.asarray(values, dtype=float))
        for value in values:
            parse_prior(parameter, value, self.problem.priors[parameter].support)
        heights = (
            self._profile.at(np.log(values))[0]
            if parameter == "k"
            else [self._height(parameter, v) for v in values]
        )
        return pd.DataFrame({parameter: values, "log_likelihood": heights})

    def surface(self, alpha: ArrayLike | None = None, k: ArrayLike | None = None) -> "xr.DataArray":
        """The log likelihood over alpha and k, maximised over any other parameters."""
        axes = {
            name: self._span(name, 60) if given is None else np.atleast_1d(positive(name, given))
            for name, given in (("alpha", alpha), ("k", k))
        }
        heights = [self._profile.fixing("alpha", value).at(np.log(axes["k"]))[0] for value in axes["alpha"]]
        return xr.DataArray(np.array(heights), axes, ("alpha", "k"), "log_likelihood")

    def search_findings(self) -> tuple[Finding, ...]:
        low = self.verdict == "arbitrarily low"
        k = self.optimum.values["k"]
        seen = f"k is {self.verdict}."
        if self.is_bound:
            seen += f" The likelihood is as high for any {'smaller' if low else 'larger'} k than {number(k)}."
        findings = [
            VERDICT.judge(
                k,
                self.is_bound,
                seen,
                f"The data show no {'fall in recruitment at low' if low else 'limit to recruitment at high'} "
                f"spawners, so {'alpha and F_crash' if low else 'the plateau and MSY'} are only lower "
                "bounds.",
            ),
            MAXIMA.judge(
                self.n_maxima,
                self.n_maxima > 1,
                f"The profile likelihood of k has {self.n_maxima} local "
                f"maxim{'a' if self.n_maxima > 1 else 'um'}.",
            ),
        ]
        heights = self._profile.scan[0]
        limits = [
            side
            for side, end in (("0", 0), ("infinity", -1))
            if heights[end] > self.log_likelihood - PAPER_DROP
        ]
        if limits and self.verdict == "well determined":
            message = f"The likelihood has a peak in k, but hardly falls as k goes to {' or '.join(limits)}."
            findings.append(OPEN_INTERVAL.finding(message))
        for name, ends in self._profile.bounds.items():
            value = self.optimum.values[name]
            if np.isclose(self.problem.priors[name].support.link(value), ends, rtol=0, atol=1e-4).any():
                text = (
                    f"{name} ran to the end of its search range, {number(value)}, so the data do not fix it."
                )
                findings.append(BOUND.finding(text, value=value))
        return about(self.stock, self.curve, findings)

    def check(self) -> Check:
        """Findings about the input, the likelihood and the residuals. None is a failure."""
        residuals = self.problem.residuals(self.optimum.values)
        if_trend = "Add <covariates=> or a <regime=>, or compare a Bayesian fit in which productivity drifts."
        found = about(self.stock, self.curve, residual_findings(self.problem, residuals, if_trend))
        return Check.of(self.search_findings(), found, self.problem.findings)

    def encode(self) -> tuple[Json, Groups]:
        own = {
            "problem": problem_json(self.problem),
            "optimum": asdict(self.optimum),
            "versions": self.versions,
        }
        return {"kind": "mle", **own}, {}

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> "MaximumLikelihood":
        return cls(decoder.problem(saved["problem"]), Optimum(**saved["optimum"]), saved["versions"])

    def refit(self, problem: Problem) -> "MaximumLikelihood":
        """The same search on another problem, without warnings."""
        return MaximumLikelihood(problem, Profile(problem).optimum)
