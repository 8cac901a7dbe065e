"""Assessment files that are not tables, and that we do not read: name them, and a way forward."""

import re

from bayes_sr.errors import DataError

_BY_HAND = (
    "Copy the years, the spawning biomass and the recruits into three columns of a spreadsheet, headed Year, "
    "SSB and Recruits age N, with their age for N."
)


def refuse_foreign(text: str, origin: str) -> None:
    start = text[:20_000]
    if re.match(r"\s*#\s*R?VPA outputs?", start, re.IGNORECASE):
        raise DataError(
            f"{origin} is the output of frasyr's VPA, a series of blocks by age and year, which is not read "
            'as it is. In R, save the result of vpa with saveRDS(x, "vpa.rds"), and give that file. Or take '
            f"the recruits from the first row of 'numbers at age'. {_BY_HAND}"
        )
    if re.match(r"\s*Iter[\s,]+Objective_function", start):
        raise DataError(
            f"{origin} is a table of Stock Synthesis's MCMC draws, with a row for each draw and not for each "
            "year. Give the Report.sso of the same model, from its run without MCMC."
        )
    blocks = re.findall(r"^\$(\w+)[ \t]*\r?\n[ \t]*[-\d.]", start, re.MULTILINE)
    if len(blocks) >= 2 or (blocks and origin.lower().endswith(".rep")):
        raise DataError(
            f"{origin} is a report of AD Model Builder, with blocks such as ${blocks[0]}. Their columns have "
            f"no names and differ between models, so it is not read as it is. {_BY_HAND}"
        )
