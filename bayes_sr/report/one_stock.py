"""The sections of a page about one stock."""

from collections.abc import Iterator, Sequence
from functools import partial

from bayes_sr.equilibrium.checks import from_life_alone
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.projection import Projection
from bayes_sr.equilibrium.salmon import ExtinctionHarvest, YieldProfile
from bayes_sr.equilibrium.status import Status
from bayes_sr.equilibrium.stochastic import StochasticMSY
from bayes_sr.estimates.averaging import Average
from bayes_sr.estimates.comparison import Comparison
from bayes_sr.estimates.estimate import OfEstimate, drifting, parameter_notes
from bayes_sr.estimates.fit import Fit
from bayes_sr.estimates.mle import MaximumLikelihood
from bayes_sr.estimates.run_fit import RunFit
from bayes_sr.findings import Finding
from bayes_sr.plots import counts, management, outlook, parameters, recruitment, style, yields
from bayes_sr.plots.contents import Group
from bayes_sr.plots.naming import Named, estimate_of, symbol, warning
from bayes_sr.report.blocks import (
    Block,
    Cell,
    Section,
    Table,
    frame_table,
    picture,
    quantity_cell,
    value_cell,
)
from bayes_sr.workflows.advice import DISCLAIMER, Advice
from bayes_sr.workflows.refits import Jackknife, Refits

_FIRST = ("f_msy", "u_msy", "f_msy_lower", "f_msy_upper", "u_msy_lower", "u_msy_upper", "msy", "s_msy")


def _side_by_side(caption: str, group: Group, results: Sequence[Named], notes: Sequence[str]) -> Table:
    """A row for each quantity and a column for each curve."""
    cells: dict[str, dict[int, Cell]] = {}
    marks: dict[str, None] = {}
    for column, result in enumerate(results):
        for row in result.summary().itertuples():
            if row.quantity == "weight":
                continue
            cell, remarks = value_cell(row), []
            if getattr(row, "caution", ""):
                cell = Cell(f"{cell.text} †", cell.below)
                marks["† A caution bears on this value."] = None
            sampled = estimate_of(result).shape != (1, 1) and not from_life_alone(row.quantity)
            if row.note == "fixed" or (row.note and sampled):
                remarks.append(row.note)
            if isinstance(result, ReferencePoints) and row.not_finite and result.counts["draws"] > 1:
                remarks.append(f"not finite in {row.not_finite:,} of {result.counts['draws']:,} draws")
            below = "; ".join(filter(None, [cell.below, *remarks]))
            cells.setdefault(row.quantity, {})[column] = Cell(cell.text, below)
    parts = [part for result in results for part in estimate_of(result).parts]
    others = {name: "The same curve in the terms of its paper" for p in parts for name in p.curve.paper_names}
    others |= {name: "A shape parameter of the curve" for p in parts for name in p.curve.shapes}
    order = sorted(cells, key=lambda name: (name not in _FIRST, name in others))
    rows = [
        [
            quantity_cell(name, others.get(name, "")),
            *(cells[name].get(i, Cell("")) for i in range(len(results))),
        ]
        for name in order
    ]
    head = [Cell("Quantity"), *(Cell(group.label(result), alarm=warning(result)) for result in results)]
    return Table(caption, head, rows, [*dict.fromkeys(notes), *marks])


def _reading(results: Sequence[Named]) -> list[str]:
    estimates = [estimate_of(result) for result in results]
    notes = ["Medians, with equal-tailed 95% intervals beneath."] * any(e.shape != (1, 1) for e in estimates)
    if any(isinstance(result, MaximumLikelihood) for result in results):
        notes.append("Maximum-likelihood intervals are from the profile: a drop of 2 in log likelihood.")
    return [*notes, "Quantities are in the units of the data."]


def _own_table(result: OfEstimate) -> Table:
    frame = result.summary().drop(columns=["stock", "curve"])
    notes = [DISCLAIMER] * isinstance(result, Advice) + result.remarks
    if "mc_error" in frame:
        notes.append("mc_error is the standard error that comes from the size of the simulation.")
    if "capped" in frame:
        frame["capped"] = frame["capped"].map({True: "yes", False: "no"})
    if "p_doomed" in frame:
        notes.append("p_doomed is the chance that the stock cannot replace itself even without harvest.")
    return frame_table(result.title, frame, notes)


def _outlook(group: Group) -> Iterator[Block]:
    for now in group.of(Status):
        yield frame_table(now.title, now._shown(), now.remarks)
        if len(now.ratios) == 2:
            caption = "Kobe plot. The percentages are the chances of each quarter now."
            caption += " Past years are set against today's median reference points." * bool(len(now.by_year))
            yield picture(caption, partial(outlook.kobe, now), (6.6, 5.0))
    for path in group.of(Projection):
        yield frame_table(path.title, path._shown(), path.remarks)
        size = style.grid_size(2 + len(path.levels), 2, outlook.PANEL)
        yield picture(
            "The next years under each scenario. Thin lines are the ends of the intervals.",
            partial(outlook.projection, path),
            size,
            whole=True,
        )
        rows = path.by_year.filter(regex="^(year|spawners.*|catch|recruits|realised_f|p_above.*)$")
        rows.insert(0, "scenario", path.by_year["scenario"])
        yield frame_table("The projection, year by year", rows, folded=True)


def _productivity(group: Group) -> Iterator[Block]:
    if found := [estimate for estimate in group.estimates if drifting(estimate)]:
        yield picture("Productivity through the years.", partial(outlook.productivity, found))
    if points := [p for p in group.points if drifting(p.estimate) and p.pressure == group.points[0].pressure]:
        rate = f"{points[0].pressure}_msy"
        caption = f"{symbol(rate)} at each year's productivity, with the same life history throughout."
        yield picture(caption, partial(outlook.productivity, points, quantity=rate))


def _broods(group: Group) -> Iterator[Block]:
    """Those of the weightiest curve: the counts leave the others little room to differ."""
    weights = {name: w for average in group.of(Average) for name, w in average.weights.items()}
    for fit in sorted(group.of(RunFit), key=lambda fit: weights.get(fit.curve, 0))[-1:]:
        size = style.grid_size(counts.panel_count(fit), 2, counts.PANEL)
        yield picture(
            f"The fit of {group.label(fit)} to the counts and the ages.",
            partial(counts.runs, fit),
            size,
            whole=True,
        )
        rows = fit.brood_table().drop(columns=["stock", "curve"])
        notes = [
            "Medians and 95% intervals. A brood that is not complete has older fish still to return, which "
            "are estimated."
        ]
        yield frame_table(
            f"The brood table under {group.label(fit)}",
            rows.assign(complete=rows["complete"].map({True: "yes", False: "no"})),
            notes,
            folded=True,
        )


def _targets(group: Group) -> Iterator[Block]:
    for result in group.of(Advice | StochasticMSY):
        yield _own_table(result)
        caption = "Long-term landings, SSB and risk at each target F."
        if isinstance(result, Advice):
            caption += " Bands and solid lines are without the trigger; dashed curves are with it."
        size = style.grid_size(3, 3, management.TALL)
        yield picture(caption, partial(management.stochastic, result), size, whole=True)
    for result in group.of(YieldProfile):
        yield _own_table(result)
        plot = partial(management.yield_profile, result)
        yield picture("The chance that each escapement gives at least a share of MSY.", plot)
        yield picture(
            "The chance of less than that, through too few spawners.", partial(plot, overfishing=True)
        )
    if found := group.of(ExtinctionHarvest):
        yield from map(_own_table, found)
        caption = "The harvest rate that drives the stock extinct, at each survival."
        yield picture(caption, partial(management.extinction, *found))


def _points(group: Group, found: Sequence[ReferencePoints]) -> Iterator[Block]:
    best, crash = (symbol(f"{found[0].pressure}_{name}") for name in ("msy", "crash"))
    size = (style.PANEL[0], max(style.PANEL[1], 0.6 * len(found)))
    yield picture(f"{best} under each curve.", partial(yields.distributions, found), size)
    yield picture(f"Long-term yield, with the median {best} and {crash}.", partial(yields.equilibrium, found))
    remarks = [
        remark if all(remark in other.remarks for other in found) else f"{group.label(points)}: {remark}"
        for points in found
        for remark in points.remarks
    ]
    yield _side_by_side("Equilibrium reference points", group, found, [*_reading(found), *remarks])
    if found[-1].has_intervals and found[-1].counts["draws"] > 1:
        shares = found[-1].uncertainty()
        yield frame_table(shares.title, shares._shown(), shares.remarks)
        yield picture("What is worth measuring next.", partial(yields.uncertainty, shares), (5.8, 2.4))
    yield picture("Long-term spawners.", partial(yields.equilibrium, found, quantity="spawners"))
    if any(points.counts["draws"] > 1 for points in found):
        yield picture("The chance that fishing drives the stock to zero.", partial(yields.crash_risk, found))
    if found[0].pressure == "f":
        caption = "Yield and spawners per recruit, which depend on the life history and not on the curve."
        if len({(points.values["spr0"][0], points.values["f_01"][0]) for points in found}) > 1:
            caption += f" The life histories differ; this is that of {group.label(found[0])}."
        yield picture(caption, partial(yields.per_recruit, found[0]), (10.5, 3.5), whole=True)


def _curves(group: Group) -> Iterator[Block]:
    if estimates := group.estimates:
        caption = "The curves, for median recruitment. Any years shown are spawning years."
        if group.points:
            caption += " The stock settles where its curve crosses a replacement line."
        yield picture(caption, partial(recruitment.curves, estimates, group.points), (9.0, 5.4))
        caption = "Recruits per spawner. The curves' differences at low abundance show here."
        yield picture(caption, partial(recruitment.log_survival, estimates))
        yield picture("What one more spawner adds to recruitment.", partial(recruitment.slope, estimates))
        notes = [note for estimate in estimates for note in parameter_notes(estimate)]
        yield _side_by_side("Parameters", group, estimates, [*_reading(estimates), *notes])
    for comparison in group.of(Comparison):
        note = (
            "log_evidence is the log density of the data under each curve and its priors. elpd_loo scores "
            "the prediction of each year from the others (elpd_lfo: from earlier years); higher is better. "
            "An elpd_diff within about two standard errors (se) of 0 does not tell curves apart."
        )
        if "elpd_loo" not in comparison.table:
            note = " ".join(
                [*comparison.remarks, "log_bayes_factor is each one's log evidence less the best."]
            )
        yield frame_table(
            comparison.title, comparison.table.round({"weight": 3, "evidence_weight": 3}), [note]
        )


def _checks(group: Group, findings: Sequence[Finding]) -> Iterator[Block]:
    if passed := [finding for finding in findings if finding.severity == "pass"]:
        rows = [[Cell(finding.curve or ""), Cell(finding.message)] for finding in passed]
        caption = f"The {len(passed)} checks that passed"
        yield Table(caption, [Cell("Curve"), Cell("Finding")], rows, folded=True)
    fitted = [e for e in group.estimates if all(part.problem for part in e.parts)]
    if fitted := [e for e in fitted if not isinstance(e, Average)] or fitted:
        caption = "Residuals by year. Runs or a trend mean that productivity has changed."
        yield picture(caption, partial(recruitment.residuals, fitted), (10.5, 3.4))
    for fit in group.of(Fit):
        caption = f"Priors and posteriors of {group.label(fit)}. Where they are alike, the data say little."
        size = style.grid_size(len(fit.problem.priors), 4, parameters.SMALL)
        yield picture(caption, partial(parameters.prior_posterior, fit), size, whole=True)
    if fits := group.of(MaximumLikelihood):
        for name in ("k", "alpha"):
            caption = (
                f"The profile likelihood of {name}. Its interval is where the line is above the dotted one."
            )
            yield picture(caption, partial(parameters.profile, *fits, parameter=name))
        for fit in fits:
            caption = f"The likelihood surface of {group.label(fit)}, by the drop in log likelihood."
            yield picture(caption, partial(parameters.surface, fit))


def _refits(group: Group) -> Iterator[Block]:
    for result in group.of(Refits):
        frame = result._shown()
        if not isinstance(result, Jackknife):
            frame[result.by] = frame[result.by].map("{:g}".format)
            if "log_likelihood" in frame:
                frame["log_likelihood"] = frame["log_likelihood"].map("{:,.2f}".format)
            frame = frame.rename(columns=symbol)
        yield frame_table(result.title, frame, [str(f) for f in result.findings if f.severity == "note"])
        size = style.grid_size(len(parameters.tracked(result)), 2, parameters.WIDE)
        yield picture(f"{result.title}.", partial(parameters.refits, result), size, whole=True)


def sections(group: Group, findings: Sequence[Finding]) -> list[Section]:
    return [
        Section("Status and outlook", list(_outlook(group))),
        Section("Targets and limits", list(_targets(group))),
        Section(
            "Reference points", [block for found in group.by_pressure() for block in _points(group, found)]
        ),
        Section("Curves and data", [*_productivity(group), *_curves(group)]),
        Section("Counts and broods", list(_broods(group))),
        Section("Checks", list(_checks(group, findings))),
        Section("Refits", list(_refits(group))),
    ]
