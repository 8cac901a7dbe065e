"""A user's choice of years: so many of the latest, or a first and a last."""

from numbers import Real
from typing import TypeAlias

import numpy as np

from bayes_sr.arrays import Integers
from bayes_sr.data.ages.inputs import Span, whole_span
from bayes_sr.errors import InputError, whole_number
from bayes_sr.words import counted, spans

YearChoice: TypeAlias = int | Span | None


def years_chosen(name: str, choice: int | Span, available: Integers, what: str) -> Integers:
    """`name` is that of the argument, and `what` says what the `available` years have."""
    if not len(available):
        raise InputError(f"<{name}=> chooses years of {what}, but the input has none by year. Leave it out.")
    if isinstance(choice, Real):
        count = whole_number(name, choice, 1)
        if count > len(available):
            raise InputError(
                f"<{name}={count}> asks for the last {counted(count, 'year')} of {what}, but there are only "
                f"{spans(available)}. Give a smaller number, or a first and a last year."
            )
        return available[-count:]
    first, last = whole_span(choice, name) or (0, 0)
    chosen = available[(available >= first) & (available <= last)]
    if first < available[0] or last > available[-1] or not len(chosen):
        raise InputError(
            f"<{name}=> asks for {spans(np.arange(first, last + 1))}, but the years of {what} are "
            f"{spans(available)}. Choose among those."
        )
    return chosen
