"""What a reader of reference points must be told."""

from collections.abc import Iterator, Mapping

from bayes_sr.arrays import Array, quantiles
from bayes_sr.estimates.estimate import Estimate, covariate_notes
from bayes_sr.findings import Finding
from bayes_sr.words import number


def missing_landmarks(counts: Mapping[str, int], pressure: str) -> Iterator[Finding]:
    letter = "F" if pressure == "f" else "u"
    cases = {
        "cannot_replace": (
            "the stock cannot replace itself even unfished",
            f"Where the stock cannot persist, {letter}_MSY, {letter}_crash, MSY and spawners are 0, and "
            "steepness is undefined.",
        ),
        "no_f_crash": ("no F crashes the stock, so F_crash is infinite", ""),
        "no_f_msy": ("yield keeps rising with F, so F_MSY is infinite and MSY is the limit of the yield", ""),
        "no_f_max": ("yield per recruit has no peak, so F_max is infinite", ""),
    }
    total = counts["draws"]
    for name, (seen, meaning) in cases.items():
        if count := counts.get(name, 0):
            among = f"In {count:,} of {total:,} draws" if total > 1 else "With these parameters"
            yield Finding(name, "caution", meaning, f"{among} {seen}.", value=count / total)


def carried_findings(estimate: Estimate, pressure: str = "f") -> Iterator[Finding]:
    """What the fit's own findings mean for its reference points."""
    check = estimate.check()
    rates = "F_MSY and F_crash" if pressure == "f" else "u_MSY and u_crash"
    consequences = {
        "untrusted": "These numbers rest on draws that cannot be trusted.",
        "prior_slope": f"The data do not settle the slope at the origin, so {rates} lean on the prior.",
        "prior_plateau": "The data do not settle the plateau, so MSY and S_MSY lean on the prior.",
        "verdict": "The likelihood does not determine k, so these numbers are those of a limiting case.",
        "open_interval": "The profile interval of k is open, so very different numbers fit almost as well.",
        "bound": "A parameter stopped at the end of its search range, and these numbers depend on "
        "that range.",
        "assessment_curve": "Recruitment looks like an assessment's own curve, so intervals are too narrow.",
    }
    raised = {finding.name for finding in check.cautions} | (set() if check.ok else {"untrusted"})
    return (Finding(name, "caution", text) for name, text in consequences.items() if name in raised)


def extrapolation(estimate: Estimate, s_msy: Array) -> Iterator[Finding]:
    problem = estimate.parts[0].problem
    if problem and (middle := quantiles(s_msy, [0.5])[0]) > 2 * (highest := problem.spawners.max()):
        yield Finding(
            "extrapolation",
            "caution",
            "S_MSY is far beyond the highest observed spawners, so MSY extrapolates the curve and today's "
            "growth.",
            f"It is {number(middle)}, against {number(highest)}.",
            "Compare curves, and rely on the F values more than on the biomasses.",
            middle / highest,
        )


def covariate_findings(estimate: Estimate, covariates: Mapping[str, float] | None) -> list[Finding]:
    return [Finding("covariates", "note", text) for text in covariate_notes(estimate, covariates)]
