"""The reference points that the stock's own file states, beside ours."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.own_points import OwnPoints
from bayes_sr.gathering.contents import Group
from bayes_sr.quantities import symbol, unit
from bayes_sr.report.document import Cell, Table
from bayes_sr.words import capital, number, together_with

_ON_SCREEN = ("f_msy", "f_ratio", "s_msy", "msy", "b_lim", "b_trigger")


class _Pair(NamedTuple):
    quantity: str
    label: str
    theirs: float
    ours: float
    """NaN if we have none, or it is on another basis."""


def _own_points(group: Group) -> OwnPoints | None:
    if not group.leads and not group.advice:
        return None
    known = (estimate.stock_data.own_points for estimate in group.estimates if estimate.stock_data)
    return next(filter(None, known), None)


def _our_values(group: Group) -> Mapping[str, float]:
    if group.advice:
        return group.advice[0].values
    rows = group.leads[0].usual_summary
    return dict(zip(rows["quantity"], rows["estimate"], strict=True))


def _our_fbar(group: Group) -> tuple[int, int] | None:
    life = group.advice[0].schedule if group.advice else group.leads[0].life_history
    return life.fbar if isinstance(life, AgeSchedule) else None


def _other_basis(group: Group, own: OwnPoints) -> str:
    """Why its F values cannot be set against ours; empty if they can."""
    if own.fbar is not None and not own.f_basis and own.fbar == _our_fbar(group):
        return ""
    if own.f_basis:
        return f"Its F is {own.f_basis}, so its F values are not on our basis."
    if own.fbar:
        return (
            f"Its F is the mean over ages {own.fbar[0]}–{own.fbar[1]}, so its F values are not on our basis."
        )
    return "It does not state the ages of its F, so its F values may not be on our basis."


def _pairs(group: Group, own: OwnPoints) -> Iterator[_Pair]:
    ours = _our_values(group)
    same_f = not _other_basis(group, own)
    for name, value in own.values.items():
        comparable = same_f or not name.startswith("f_")
        yield _Pair(name, symbol(name), value, ours.get(name, np.nan) if comparable else np.nan)
    if own.f_ratio:  # A ratio can be compared on any basis.
        year, ratio = own.f_ratio
        against_msy = [status for status in group.statuses if not status.proxies.f]
        found = [status.by_year.set_index("year")["f_ratio"].get(year, np.nan) for status in against_msy]
        yield _Pair("f_ratio", f"F / F_MSY in {year}", ratio, found[-1] if found else np.nan)


def sentences(group: Group) -> Iterator[str]:
    own = _own_points(group)
    if own is None:
        return
    chief = sorted(
        (pair for pair in _pairs(group, own) if pair.quantity in _ON_SCREEN),
        key=lambda pair: _ON_SCREEN.index(pair.quantity),
    )
    stated = []
    for pair in chief:
        beside = "" if np.isnan(pair.ours) else f" (ours is {number(pair.ours)})"
        stated.append(f"{pair.label} {number(pair.theirs)}{beside}")
    if stated:
        basis = _other_basis(group, own) if "f_msy" in own.values else ""
        yield " ".join(
            filter(None, [f"{capital(own.source)} has {together_with(stated)}.", basis, own.remark])
        )


def tables(group: Group) -> Iterator[Table]:
    own = _own_points(group)
    if own is None:
        return
    rows = []
    for pair in _pairs(group, own):
        ours = "" if np.isnan(pair.ours) else number(pair.ours)
        rows.append(
            [Cell(pair.label, unit(pair.quantity, group.units)), Cell(ours), Cell(number(pair.theirs))]
        )
    notes = [
        "The file's values are only shown. They may rest on another curve, on mean recruitment, or on other "
        "years of biology and selectivity.",
        *filter(None, [_other_basis(group, own), own.remark]),
    ]
    head = [Cell("Quantity"), Cell("Here"), Cell(capital(own.source))]
    yield Table("Our reference points beside the file's own", head, rows, notes)
