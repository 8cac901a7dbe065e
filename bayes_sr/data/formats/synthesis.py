"""Spawners, recruits and fishing by year, from a Stock Synthesis report."""

import numpy as np
import pandas as pd

from bayes_sr.data.formats.assessed import Assessed, long_table
from bayes_sr.data.formats.sso import Report, curve_code, numeric
from bayes_sr.data.formats.synthesis_ages import Life
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding

_CURVES = {
    2: "Ricker",
    3: "Beverton-Holt",
    5: "hockey-stick",
    6: "Beverton-Holt",
    7: "survival",
    8: "Shepherd",
    9: "Ricker-power",
}
_FAULTS = KeyError, IndexError, ValueError, OverflowError
_DAMAGED = "is damaged, or laid out as in neither version 3.24 nor 3.30. Copy it again."


def synthesis_stock(text: str) -> Assessed:
    """The pairs, life history and numbers at age in a report. The pairs stand even if the rest is faulty."""
    report = Report(text)
    with np.errstate(all="ignore"):
        try:
            yearly, findings = _pairs(report)
        except DataError:
            raise
        except _FAULTS:
            raise DataError(f"its SPAWN_RECRUIT section {_DAMAGED}") from None
        try:
            life = Life.of(report)
            f = life.f_by_year()
            yearly[f"Fbar {life.top}-{life.top}"] = yearly["brood year"].map(f)
            ages, doubts = life.schedule()
            return Assessed(yearly, ages, life.numbers(), {"stocks": findings, "ages": doubts})
        except DataError as error:
            why = str(error)
        except _FAULTS:
            why = f"its output by age {_DAMAGED}"
    findings.append(Finding("no_ages", "caution", f" gives no life history: {why}"))
    return Assessed(yearly, why, long_table([], [], {"numbers": np.nan}), {"stocks": findings})


def _pairs(report: Report) -> tuple[pd.DataFrame, list[Finding]]:
    rows = report.table("SPAWN_RECRUIT", "(?:yr|year) +spawn_?bio")
    rows = rows[rows["yr"].str.isdigit()]
    era = rows["era"].str.lower()
    year = numeric(rows["yr"]).astype(np.int64)
    spawners = numeric(rows["spawnbio"])
    recruits = numeric(rows["pred_recr"])
    main = (era == "main").to_numpy()
    if (
        (np.diff(year) != 1).any()
        or np.isnan(spawners + recruits).any()
        or not era.isin(["main", "early", "late", "fixed", "fore", "forecast"]).all()
    ):
        raise ValueError
    if not main.any():
        raise DataError(
            "no recruitment is of the main era, so all of it lies on the assessment's own curve. There is "
            "nothing to fit."
        )
    derived = report.table("DERIVED_QUANTITIES", "label +value")
    errors = dict(
        zip(derived["label"].str.lower().str.replace("spb_", "ssb_"), numeric(derived["stddev"]), strict=True)
    )
    biomass = "mature_bio" in rows and np.allclose(numeric(rows["mature_bio"]), spawners, rtol=1e-3)
    frame = pd.DataFrame(
        {
            "brood year": year,
            "spawners (t)" if biomass else "spawners": spawners,
            "recruits (thousands)": np.where(main, recruits, np.nan),
        }
    )
    for name, label, values in (("spawners", "ssb", spawners), ("recruits", "recr", recruits)):
        sd = np.array([errors.get(f"{label}_{y}", 0) or np.nan for y in year])
        if np.isfinite(sd).any():
            frame[f"{name}_sd"] = sd
            frame[f"{name}_cv"] = sd / values
    # The SSB at the start of the first forecast year follows from the data, and later ones do not.
    frame = frame[era.str.startswith("fore").cumsum().to_numpy() <= 1]
    note = (
        f": a Stock Synthesis report; pairs of the main era only, {year[main][0]}-{year[main][-1]}; spawners "
        "are its spawning output, and recruits are of age 0."
    )
    return frame, [*_curve_caution(report), Finding("reading", "note", note)]


def _curve_caution(report: Report) -> list[Finding]:
    """A caution that the recruits were estimated around the assessment's own curve, unless it had none."""
    code = curve_code(report)
    if code == 4:
        return []
    steepness = report.parameter(r"SR_\w*steep\w*")
    sigma = report.parameter("SR_sigmaR")
    values = []
    if steepness > 0:
        values.append(f"steepness {steepness:.3g}")
    if sigma > 0:
        values.append(f"sigmaR {sigma:.3g}")
    curve = f"{_CURVES.get(code, 'stock-recruitment')} curve"
    if values:
        curve += f" with {' and '.join(values)}"
    return [
        Finding(
            "own_curve",
            "caution",
            ": these recruits were estimated around the assessment's own curve, so a fit leans towards it "
            "and its intervals are too narrow.",
            f"That is a {curve}.",
            "Leave out years whose recruits the data say little about, with <exclude_years=>.",
            steepness if steepness > 0 else None,
        )
    ]
