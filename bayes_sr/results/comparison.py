"""Compare fits to the same rows by their evidence, and by how well they predict unseen years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayes_sr.arrays import Z95, Array
from bayes_sr.errors import InputError, unknown, whole_number
from bayes_sr.findings import Finding, about
from bayes_sr.inference.latent_weights import SHARED, log_bayes_factors
from bayes_sr.inference.scores import PARETO_LIMIT, leave_future_out, leave_one_out
from bayes_sr.inference.weights import by_evidence, by_pseudo_bma, by_stacking, unequal_priors
from bayes_sr.messages import announce
from bayes_sr.models.specify import FEWEST_PAIRS
from bayes_sr.results.estimate import Estimate, need_estimate
from bayes_sr.results.fit import Fit
from bayes_sr.results.result import Derived, table
from bayes_sr.words import listing

METHODS = ("evidence", "stacking", "pseudo_bma")
Candidates = Sequence[Estimate] | Mapping[str, Estimate]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Derived):
    """Made by `compare`. The evidence and the scores (elpd) are log densities of log R: higher is better."""

    stock: str
    table: pd.DataFrame
    """One row for each fit, best first. `elpd_diff` is its score less the best, so never positive."""
    pointwise: pd.DataFrame
    """Each fit's leave-one-out score and Pareto k by year, and whether that year was refitted."""
    method: str
    findings: tuple[Finding, ...] = ()

    @property
    def weights(self) -> dict[str, float]:
        return dict(zip(self.table["curve"], self.table["weight"], strict=True))

    @property
    def title(self) -> str:
        return f"Comparison of curves for {self.stock}, with {self.method} weights"

    def summary(self) -> pd.DataFrame:
        """Each fit's weight and scores; a score's interval is 1.96 standard errors each way."""
        frames = []
        for row in self.table.to_dict("records"):
            rows = [("weight", row["weight"], np.nan, np.nan, np.nan)]
            rows += [
                ("log_bayes_factor", row[n], np.nan, np.nan, np.nan) for n in row if n == "log_bayes_factor"
            ]
            for name in ("log_evidence", "elpd_loo", "elpd_diff", "elpd_lfo"):
                if not np.isnan(row.get(name, np.nan)):
                    score, error = row[name], row[f"{name}_se"]
                    rows.append((name, score, score - Z95 * error, score + Z95 * error, error))
            frames.append(table(self.stock, row["curve"], rows, ["se"]))
        return pd.concat(frames, ignore_index=True)

    def _shown(self) -> pd.DataFrame:
        return self.table


def label(candidates: Candidates) -> dict[str, Estimate]:
    """Name the fits and put them in an order of their own, so that the list's order cannot matter."""
    if isinstance(candidates, Estimate) or not candidates:
        raise InputError("Give a list of fits, such as [fit_a, fit_b], or a dict from names to fits.")
    if isinstance(candidates, Mapping):
        named = {str(name): need_estimate(estimate) for name, estimate in candidates.items()}
    else:
        estimates = sorted(
            map(need_estimate, candidates), key=lambda e: float(e.parts[0].values["alpha"].sum())
        )
        curves, named = [estimate.curve for estimate in estimates], {}
        for estimate in estimates:
            name, part = estimate.curve, estimate.parts[0]
            if curves.count(name) > 1:
                features = [part.errors.name, *(["AR(1)"] if "rho" in part.values else []), *part.centres]
                features += ["drift"] * (part.walk is not None) + ["inexact spawners"] * bool(
                    part.problem and part.problem.inexact
                )
                name = f"{name} ({', '.join(features)})"
            named[name if name not in named else f"{name} {len(named) + 1}"] = estimate
    _check_same_rows(named)
    return dict(sorted(named.items()))


def _check_same_rows(named: Mapping[str, Estimate]) -> None:
    problems = [(name, part.problem) for name, e in named.items() for part in e.parts if part.problem]
    for name, problem in problems[1:]:
        first_name, first = problems[0]
        if problem.runs is not None or first.runs is not None:
            if problem.runs is None or first.runs is None or not problem.runs.equals(first.runs):
                raise InputError(
                    f"{first_name} and {name} were not fitted to the same table by run year, so they cannot "
                    "be compared or averaged."
                )
            continue
        differing = sorted(set(first.years.tolist()) ^ set(problem.years.tolist()))
        if not differing:
            same = np.isclose(first.spawners, problem.spawners, rtol=1e-9, atol=0)
            same &= np.isclose(first.log_recruits, problem.log_recruits, rtol=0, atol=1e-9)
            differing = first.years[~same].tolist()
        if differing:
            raise InputError(
                f"{first_name} and {name} were fitted to different rows (years "
                f"{listing(differing)}), so they "
                "cannot be compared or averaged. Fit them to the same data, with the same years excluded."
            )


def _total(scores: Array) -> tuple[float, float]:
    return float(scores.sum()), float(np.sqrt(len(scores) * scores.var()))


def _compare_latent(named: Mapping[str, Fit]) -> Comparison:
    first, *others = (fit.problem for fit in named.values())
    for other in others:
        same_errors = other.inexact == first.inexact and (
            not first.inexact or np.allclose(*(p.data["spawners_cv"] for p in (first, other)))
        )
        if not same_errors or any(first.priors.get(n) != other.priors.get(n) for n in SHARED):
            raise InputError(
                "These fits assume different things of the spawners' errors or of the runs, so the data "
                "cannot weigh their curves. Fit them alike, or give `average` weights of your own."
            )
    factors, stock = log_bayes_factors([fit.parts[0] for fit in named.values()]), first.stock
    frame = pd.DataFrame({"curve": list(named), "weight": softmax(factors), "log_bayes_factor": factors})
    meaning = (
        "The weights are the curves' probabilities given all the data, with the true spawners and recruits "
        "integrated out."
    )
    findings = about(stock, "average", [Finding("weights", "note", meaning), *unequal_priors(named)])
    ranked = frame.sort_values("weight", ascending=False, kind="stable", ignore_index=True)
    return Comparison(stock, ranked, pd.DataFrame(), "evidence", findings)


def compare(
    fits: Candidates,
    *,
    method: str = "stacking",
    refit: bool = True,
    future: bool | int = False,
    cores: int | None = None,
    warn: bool = True,
) -> Comparison:
    """Score Bayesian fits to the same rows by PSIS-LOO, and give their evidence.

    method: what the column `weight` holds: "stacking", "pseudo_bma" or "evidence". Unless it is the last,
        `evidence_weight` stands beside it, since that is what `average` uses by default.
    refit: refit without each year whose Pareto k is above 0.7.
    future: also score each later year from a refit to the years before it. A number says how many years
        the first refit has; True means half of them.
    Fits by run year, or with error in the spawners, are compared by their evidence alone.
    """
    if method not in METHODS:
        raise unknown("weighting method", method, METHODS)
    named = {name: fit for name, fit in label(fits).items() if isinstance(fit, Fit)}
    if len(named) < len(fits):
        raise InputError(
            "Only Bayesian fits can be scored. Compare maximum-likelihood fits by their aicc, "
            "or give `average` weights of your own."
        )
    if any(fit.problem.latent for fit in named.values()):
        if future is not False:
            raise InputError(
                "Fits with error in the spawners have no leave-future-out score. Leave out `future` "
                "(--future)."
            )
        return _compare_latent(named).warned() if warn else _compare_latent(named)
    loo = {name: leave_one_out(fit, refit, cores) for name, fit in named.items()}
    scores = np.column_stack([frame["elpd"] for frame in loo.values()])
    probabilities, findings = by_evidence(named)
    if method == "evidence" and probabilities is not None:
        weights = probabilities
    else:
        findings, method = (findings, "pseudo_bma") if method == "evidence" else ([], method)
        weights = by_stacking(scores) if method == "stacking" else by_pseudo_bma(scores)
    best, rows, stock = scores[:, scores.sum(axis=0).argmax()], [], next(iter(named.values())).stock
    findings = list(about(stock, "average", findings))

    def doubt(kind: str, name: str, meaning: str, seen: str = "", fix: str = "") -> None:
        findings.append(Finding(kind, "caution", meaning, seen, fix, stock=stock, curve=name))

    for column, (name, fit) in enumerate(named.items()):
        row: dict[str, object] = {"curve": name, "weight": weights[column] / weights.sum()}
        if probabilities is not None and method != "evidence":
            row["evidence_weight"] = probabilities[column]
        row["log_evidence"], row["log_evidence_se"] = fit.evidence or (np.nan, np.nan)
        row["elpd_loo"], row["elpd_loo_se"] = _total(scores[:, column])
        row["elpd_diff"], row["elpd_diff_se"] = _total(scores[:, column] - best)
        if future is not False:
            first = (
                max(FEWEST_PAIRS, len(scores) // 2)
                if future is True
                else whole_number("future", future, FEWEST_PAIRS)
            )
            if first >= len(scores):
                raise InputError(
                    f"Starting from {first} of {len(scores)} years leaves none to predict. Lower `future`."
                )
            ahead, trusted = leave_future_out(fit, first, cores)
            row["elpd_lfo"], row["elpd_lfo_se"] = _total(ahead)
            if not trusted:
                doubt("doubtful_future", name, "Some leave-future-out refits did not converge.")
        rows.append(
            row | {"max_pareto_k": loo[name]["pareto_k"].max(), "refits": int(loo[name]["refitted"].sum())}
        )
        if loo[name]["doubtful"].any():
            years = listing(loo[name]["year"][loo[name]["doubtful"]])
            why = (
                "a fit with or without it did not converge" if refit else f"Pareto k is above {PARETO_LIMIT}"
            )
            seen = f"The leave-one-out score is doubtful for {years}: {why}."
            doubt("doubtful_score", name, "", seen, "" if refit else "Use refit=True.")
        if not fit.attempt.ok:
            doubt("untrusted_score", name, "The draws cannot be trusted, so neither can their score.")
    announce(findings if warn else ())
    ranked = pd.DataFrame(rows).sort_values(
        "log_evidence" if method == "evidence" else "elpd_loo",
        ascending=False,
        kind="stable",
        ignore_index=True,
    )
    pointwise = pd.concat(loo, names=["curve"]).reset_index(level=0).reset_index(drop=True)
    return Comparison(stock, ranked, pointwise, method, tuple(findings))
