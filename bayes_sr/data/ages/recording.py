"""From at-age values as found to the record of every year."""

from dataclasses import fields

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.data.ages.at_age import WEIGHTS, AtAge
from bayes_sr.data.ages.averaging import completed, weightless_landings
from bayes_sr.data.ages.inputs import Inputs
from bayes_sr.data.ages.record import Record
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.errors import DataError


def record_of(inputs: Inputs, schedule: AgeSchedule, fill_landings: bool) -> Record:
    """`schedule` is the mean of some or all of these years."""
    if not np.array_equal(inputs.ages, schedule.ages):
        raise DataError(f"{inputs.origin}: the ages are not the same in every year.")
    if inputs.years is None:
        return _without_years(schedule.mean, inputs)
    inputs, values, _ = completed(inputs, schedule.plus_group)
    assert inputs.years is not None

    first, last = schedule.fbar or (inputs.ages[0], inputs.ages[-1])
    selected = values["selectivity"][:, (inputs.ages >= first) & (inputs.ages <= last)]
    mean_f = selected.mean(axis=1) if schedule.fbar else np.nansum(selected, axis=1)
    fished = mean_f > 0
    f = inputs.values.get("f", np.full(values["m"].shape, np.nan))
    values["selectivity"][~fished] = np.nan
    if schedule.fbar:
        values["selectivity"][fished] /= mean_f[fished, None]

    real_zeros = False if fill_landings else weightless_landings(inputs, values, inputs.years)
    for name in WEIGHTS:
        known = values[name] > 0
        if name == "landings_weight":
            known |= real_zeros
        values[name][~known] = np.nan
    for quantity in fields(AtAge):
        _fill_gaps(values[quantity.name], getattr(schedule.mean, quantity.name))
    return Record(inputs.years, AtAge(**values), fished, f, values["m"] + f, inputs.numbers)


def _without_years(mean: AtAge, inputs: Inputs) -> Record:
    unknown = np.full((1, len(mean.m)), np.nan)
    no_years = np.zeros(0, np.int64)
    return Record(no_years, mean.each(np.atleast_2d), np.ones(1, bool), unknown, unknown, inputs.numbers)


def _fill_gaps(by_year: Array, mean: Array) -> None:
    """Each gap gets what a forecast would have given it: the mean of the three years before."""
    for row in np.flatnonzero(np.isnan(by_year).any(axis=1)):
        before = by_year[max(row - 3, 0) : row].mean(axis=0) if row else mean
        by_year[row] = np.where(np.isnan(by_year[row]), before, by_year[row])
