"""How large a simulation may be. Every replicate's years are held in memory at once."""

from bayes_sr.errors import InputError, whole_number

MOST_REPLICATES = 1_000_000
MOST_YEARS = 10_000
MOST_YEARS_IN_ALL = 200_000_000


def checked_size(replicates: int, years: int = 1) -> tuple[int, int]:
    """The two as whole numbers."""
    replicates = whole_number("replicates", replicates, 1, MOST_REPLICATES)
    years = whole_number("years", years, 1)
    if years > MOST_YEARS:
        raise InputError(f"<project.years=> is {years:,}, and the limit is {MOST_YEARS:,}. Give fewer.")
    if replicates * years > MOST_YEARS_IN_ALL:
        raise InputError(
            f"<replicates=> is {replicates:,}, each of {years:,} years, and the limit is "
            f"{MOST_YEARS_IN_ALL:,} years in all. Give fewer."
        )
    return replicates, years
