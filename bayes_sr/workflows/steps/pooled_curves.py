"""Meta-analyses of the same stocks under several curves: their comparison, and each stock's average."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import about
from bayes_sr.inference.scores import DOUBTFUL_SCORE, PARETO_LIMIT, UNTRUSTED_SCORE, leave_one_out
from bayes_sr.inference.weights import WEIGHTS, by_pseudo_bma, by_stacking
from bayes_sr.models.pooled.pool import ALL_STOCKS
from bayes_sr.results.average import shares_of
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.labels import differences, in_brackets
from bayes_sr.results.members import members_of
from bayes_sr.results.meta_average import MetaAverage
from bayes_sr.results.meta_fit import MetaFit

Metas: TypeAlias = Sequence[MetaFit] | Mapping[str, MetaFit]
SHARED_AND_NOT = (
    "With shared years a stock is predicted with its neighbours' help, so such a fit cannot "
    "be scored against "
    "one without. Fit them alike, or give `average` weights of your own."
)
NO_SCORES = (
    "Meta-analyses by run year, or with error in the spawners, have no scores by which to compare them. "
    "To average them, give a number for each in <weights=>."
)
_BY_SCORES = {"stacking": by_stacking, "pseudo_bma": by_pseudo_bma}


@dataclass(frozen=True, eq=False)
class PooledCurves:
    """Meta-analyses by name, in an order that follows from their models."""

    metas: Mapping[str, MetaFit]
    as_listed: Sequence[str]

    @classmethod
    def among(cls, candidates: object) -> "PooledCurves | None":
        """None unless they are all meta-analyses."""
        listed = list(candidates.values()) if isinstance(candidates, Mapping) else candidates
        if (
            not isinstance(listed, Sequence)
            or not listed
            or not all(isinstance(one, MetaFit) for one in listed)
        ):
            return None
        if isinstance(candidates, Mapping):
            names = [str(name) for name in candidates]
        else:
            curves = [meta.curve for meta in listed]
            asides = differences(curves, [meta.features for meta in listed])
            names = [curve + in_brackets(words) for curve, words in zip(curves, asides, strict=True)]
        if len(set(names)) < len(names):
            raise InputError(
                "Two of the meta-analyses have the same model. Give them in a dict, each under a name."
            )
        pairs = sorted(
            zip(names, listed, strict=True), key=lambda pair: (pair[1].curve, pair[1].features, pair[1].seed)
        )
        if len({tuple(meta.stocks) for meta in listed}) > 1:
            raise InputError(
                "The meta-analyses are of different stocks, so they cannot be compared or averaged."
            )
        return cls(dict(pairs), names)

    @property
    def stocks(self) -> list[str]:
        return next(iter(self.metas.values())).stocks

    @cached_property
    def pointwise(self) -> dict[str, pd.DataFrame]:
        """By stock, each curve's leave-one-out score in each year."""
        if len({meta.pool.spec.shared is None for meta in self.metas.values()}) > 1:
            raise InputError(SHARED_AND_NOT)
        if any(meta.pool.spec.observation.latent for meta in self.metas.values()):
            raise InputError(NO_SCORES)
        found = {}
        for stock in self.stocks:
            fits = {name: meta.stock(stock) for name, meta in self.metas.items()}
            members_of(fits)  # Refuses fits to different rows.
            scores = {name: leave_one_out(fit.posterior, refit=False) for name, fit in fits.items()}
            found[stock] = pd.concat(scores, names=["curve"]).reset_index(level=0).assign(stock=stock)
        return found

    def scores(self, stock: str) -> Array:
        """Over (year, curve)."""
        return self.pointwise[stock]["elpd"].to_numpy().reshape(len(self.metas), -1).T

    def comparison(self, method: str) -> Comparison:
        """Over all the stocks together."""
        method = scored_by(method)
        scores = np.concatenate([self.scores(stock) for stock in self.stocks])
        pointwise = pd.concat(self.pointwise.values(), ignore_index=True)
        behind = scores - scores[:, [scores.sum(axis=0).argmax()]]
        weights = _BY_SCORES[method](scores)
        rows = pd.DataFrame({"curve": list(self.metas), "weight": weights / weights.sum()})
        for name, terms in (("elpd_loo", scores), ("elpd_diff", behind)):
            rows[name] = terms.sum(axis=0)
            rows[f"{name}_se"] = np.sqrt(len(terms) * terms.var(axis=0))
        findings = []
        if (doubtful := pointwise["doubtful"].mean()) > 0.05:
            seen = f"Pareto k is above {PARETO_LIMIT} for {doubtful:.0%} of the years."
            findings.append(DOUBTFUL_SCORE.finding("The scores are rough.", seen, value=doubtful))
        if not all(meta.check().ok for meta in self.metas.values()):
            findings.append(
                UNTRUSTED_SCORE.finding("The draws cannot be trusted, so neither can their score.")
            )
        ranked = rows.sort_values("elpd_loo", ascending=False, kind="stable", ignore_index=True)
        return Comparison(ALL_STOCKS, ranked, pointwise, method, about(None, "average", findings))

    def average(self, weights: str | Sequence[float] | Mapping[str, float], draws: int) -> "MetaAverage":
        if not isinstance(weights, str):
            shares = dict(zip(self.as_listed, shares_of(self.as_listed, weights).tolist(), strict=True))
            return MetaAverage(self.metas, dict.fromkeys(self.stocks, shares), "given", None, draws, ())
        method = scored_by(weights)
        by_stock = {}
        for stock in self.stocks:
            found = _BY_SCORES[method](self.scores(stock))
            by_stock[stock] = dict(zip(self.metas, (found / found.sum()).tolist(), strict=True))
        meaning = (
            f"Each stock's curves have {method} weights, by how well they predict that stock's own years."
        )
        if weights == "evidence":
            meaning += " A pooled stock has no evidence of its own."
        note = WEIGHTS.finding(meaning, curve="average")
        return MetaAverage(self.metas, by_stock, method, self.comparison(method), draws, (note,))


def scored_by(method: str) -> str:
    """A pooled stock has no evidence, so pseudo-BMA+ stands in, as it does for one stock."""
    if method not in ("evidence", *_BY_SCORES):
        raise unknown("weighting method", method, ["evidence", *_BY_SCORES])
    return "pseudo_bma" if method == "evidence" else method
