"""Spawners, recruits and fishing by year, from a Stock Synthesis report."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayes_sr.data.formats.assessments.assessed import Assessed, long_table
from bayes_sr.data.formats.assessments.fitted import own_curve
from bayes_sr.data.formats.synthesis.ages import Life
from bayes_sr.data.formats.synthesis.biology import OWN_TABLE
from bayes_sr.data.formats.synthesis.check import schedule_findings
from bayes_sr.data.formats.synthesis.curve import CONSTANT, OwnCurve
from bayes_sr.data.formats.synthesis.points import FBasis, OwnMsy, own_points
from bayes_sr.data.formats.synthesis.sso import FULL_OUTPUT, Report, numeric
from bayes_sr.data.kinds import NO_AGES, READING
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import counted, listing, spans

_ERAS = ("early", "main", "late", "fixed", "fore", "forecast")
_BEFORE_THE_MODEL = ("virg", "init", "init_age")
"""Rows of the equilibrium at the start. Those of Init_age shape the first ages, and have no spawners."""
MEAN_CURVE = Kind("mean_curve", severity="note")
UNREAD_ROWS = Kind(
    "unread_rows", "Rows left out", reach=0.1,
    meaning=": not every row of its SPAWN_RECRUIT section has a year, spawners, recruits and a known era.",
    remedy="Check that the run converged, and that the file is as it wrote it.",
)  # fmt: skip
NO_DEVIATIONS = Kind(
    "no_deviations", "Recruitment is not data", reach=5,
    meaning=": the run has no recruitment deviations, so these recruits are its own curve and not data. "
    "A fit only gives that curve back, with intervals that mean nothing.",
    remedy="Use a run that estimates them.",
)  # fmt: skip


def synthesis_stock(text: str) -> Assessed:
    """The pairs, life history and numbers at age in a report. The pairs stand even if the rest is faulty."""
    with np.errstate(all="ignore"):
        report = Report(text)
        rows, findings = _recruitment(report)
        yearly = _yearly(report, rows)
        curve = OwnCurve.of(report)
        findings += [*_about_curve(rows, curve), _reading(rows, yearly)]
        last_year = int(rows.index[~rows["era"].str.startswith("fore")][-1])
        try:
            return _with_ages(report, curve, rows["recruits"], yearly, findings)
        except DataError as error:
            why = error.marked
        except (KeyError, IndexError, ValueError, ArithmeticError):
            why = f"its sections by age do not fit together as we expect. Instead, {OWN_TABLE}"
        findings.append(NO_AGES.finding(f" gives no life history: {why}"))
        basis = FBasis.of(report)
        if basis.ages and basis.absolute and basis.plain_mean:
            f = {year: report.derived(f"F_{year}") for year in rows.index if year <= last_year}
            yearly[f"Fbar {basis.ages[0]}-{basis.ages[1]}"] = (
                yearly["brood year"].map(f).where(lambda f: f > 0)
            )
            yearly = _with_f_cv(report, yearly, last_year)
        points = own_points(report, curve, last_year, same_f=basis.plain_mean)
    no_numbers = long_table([], [], {"numbers": np.nan})
    return Assessed(yearly, why, no_numbers, {"stocks": findings}, own_points=points)


def _with_ages(
    report: Report, curve: OwnCurve, recruits: pd.Series, yearly: pd.DataFrame, findings: list[Finding]
) -> Assessed:
    msy = OwnMsy.of(report)
    life = Life.of(report, msy)
    ages = life.table()
    f_at_age = life.f_at_age()
    first, last = life.fbar
    years = yearly["brood year"]
    yearly = yearly.copy()
    yearly[f"Fbar {first}-{last}"] = years.map(f_at_age.loc[:, first:last].mean(axis=1, skipna=False))

    basis = FBasis.of(report)
    if basis.absolute and basis.plain_mean and basis.ages == life.fbar and not life.fixed:
        yearly = _with_f_cv(report, yearly, int(f_at_age.index[-1]))
    numbers = life.numbers(recruits)
    main_era = years[yearly["recruits (thousands)"].notna()]
    return Assessed(
        yearly,
        ages,
        numbers,
        {"stocks": findings, "ages": schedule_findings(life, curve, msy)},
        f_at_age=f_at_age,
        own_points=own_points(report, curve, int(f_at_age.index[-1]), life.has_report_f),
        not_estimated=tuple(np.setdiff1d(numbers["year"], main_era).astype(int).tolist()),
    )


def _with_f_cv(report: Report, yearly: pd.DataFrame, last_year: int) -> pd.DataFrame:
    """With the CV of the report's own F by year, if it has any SDs."""
    years = yearly["brood year"].to_numpy()
    sd = np.array([report.derived_sd(f"F_{year}") for year in years])
    f = np.array([report.derived(f"F_{year}") for year in years])
    cv = np.where((years <= last_year) & (f > 0), sd / f, np.nan)
    return yearly.assign(Fbar_cv=cv) if np.isfinite(cv).any() else yearly


def _recruitment(report: Report) -> tuple[pd.DataFrame, list[Finding]]:
    """The model's years in SPAWN_RECRUIT, and a caution about any row that is not understood."""
    cells = report.table("SPAWN_RECRUIT", r"(?:yr|year)\s+spawn_?bio", ("pred_recr", "era"))
    if cells.empty:
        raise DataError(f"its SPAWN_RECRUIT section has no rows. {FULL_OUTPUT}.")
    cells = cells[~cells["era"].str.lower().isin(_BEFORE_THE_MODEL)]
    cells = cells[~cells["yr"].str.lower().isin([*_BEFORE_THE_MODEL, "s/rcurve"])]
    numbers = cells.reindex(columns=["yr", "spawnbio", "pred_recr", "dev", "mature_bio"])
    rows = pd.DataFrame(numeric(numbers), cells.index, ["year", "spawners", "recruits", "dev", "biomass"])
    rows["era"] = cells["era"].str.lower()

    # The SSB at the start of the first forecast year follows from the data, and later ones do not.
    forecast = rows["era"].str.startswith("fore")
    rows = rows[~forecast | (forecast.cumsum() == 1)]
    understood = cells["yr"].str.fullmatch(r"[0-9]{1,5}").reindex(rows.index) & rows["era"].isin(_ERAS)
    understood &= rows[["spawners", "recruits"]].notna().all(axis=1)
    unread = rows.index[~understood]
    rows = rows[understood]

    out_of_order = rows.index[rows["year"].diff() <= 0]
    if len(out_of_order):
        raise DataError(
            f"line {out_of_order[0]}: in its SPAWN_RECRUIT section, a year is repeated or out of order. Give "
            "the Report.sso as the run wrote it."
        )
    if len(unread) and not (rows["era"] == "main").any():
        raise DataError(
            f"line {unread[0]}: its SPAWN_RECRUIT section has no row with a year, spawners and recruits of "
            "the main era. Check that the run converged, and that the file is as it wrote it."
        )
    if not (rows["era"] == "main").any():
        raise DataError(
            "no recruitment is of the main era, so all of it lies on the assessment's own curve. There is "
            "nothing to fit."
        )
    rows = rows.set_index(rows["year"].astype(np.int64))
    return rows, list(_about_unread(unread.tolist(), rows.index.tolist()))


def _about_unread(lines: list[int], years: list[int]) -> Iterator[Finding]:
    absent = sorted(set(range(years[0], years[-1])) - set(years))
    seen = []
    if lines:
        seen.append(f"Left out: {counted(len(lines), 'row')}, at line {listing(lines)}.")
    if absent:
        seen.append(f"There is no pair for {spans(absent)}.")
    if seen:
        yield UNREAD_ROWS.finding(seen=" ".join(seen), years=tuple(absent))


def _yearly(report: Report, rows: pd.DataFrame) -> pd.DataFrame:
    is_biomass = np.allclose(rows["biomass"], rows["spawners"], rtol=1e-3)
    frame = pd.DataFrame(
        {
            "brood year": rows.index.to_numpy(),
            "spawners (t)" if is_biomass else "spawners": rows["spawners"].to_numpy(),
            "recruits (thousands)": np.where(rows["era"] == "main", rows["recruits"], np.nan),
        }
    )
    for name, label in (("spawners", "SSB"), ("recruits", "Recr")):
        sd = np.array([report.derived_sd(f"{label}_{year}") for year in rows.index])
        if np.isfinite(sd).any():
            frame[f"{name}_sd"] = sd
            frame[f"{name}_cv"] = sd / rows[name].to_numpy()
    return frame


def _reading(rows: pd.DataFrame, yearly: pd.DataFrame) -> Finding:
    years = rows.index[rows["era"] == "main"]
    sds = "" if "spawners_sd" in yearly else "; it has no SDs of SSB under DERIVED_QUANTITIES"
    return READING.finding(
        f": a Stock Synthesis report; pairs of the main era only, {years[0]}-{years[-1]}; spawners are its "
        f"spawning output, and recruits are of age 0{sds}."
    )


def _about_curve(rows: pd.DataFrame, curve: OwnCurve) -> Iterator[Finding]:
    """What the assessment's own curve means for a fit to its recruits."""
    if (rows.loc[rows["era"] == "main", "dev"].abs() < 1e-6).all():
        yield NO_DEVIATIONS.finding()
    if curve.code != CONSTANT:
        yield own_curve(curve.name, curve.steepness, curve.sigma)
    median = float(np.exp(-np.square(curve.sigma) / 2))
    yield MEAN_CURVE.finding(
        ": its curve and reference points are for mean recruitment, which is more than the stock averages in "
        "the long run.",
        (
            f"At its sigmaR of {curve.sigma:.3g}, the median is {median:.0%} of the mean."
            if curve.sigma > 0
            else ""
        ),
        "To compare like with like, use <recruitment='mean'>, and fix mean_steepness and sigma at "
        "its steepness and sigmaR.",
        value=median if curve.sigma > 0 else None,
    )
