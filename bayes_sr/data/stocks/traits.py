"""Join a table with one row for each stock to the yearly data."""

from collections.abc import Sequence

import pandas as pd

from bayes_sr.data.attached import findings_of, with_findings
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.opening import Source, read_table
from bayes_sr.data.kinds import CHECK_THE_FILE
from bayes_sr.errors import DataError
from bayes_sr.findings import Kind
from bayes_sr.messages import announce
from bayes_sr.words import listing

TRAITS = Kind("traits", severity="note")
NO_TRAITS = Kind("no_traits", "Stocks that the stock table lacks", reach=0.3, action=CHECK_THE_FILE)


def add_traits(
    data: pd.DataFrame, source: Source, columns: Sequence[str], skip_bad: bool = False
) -> pd.DataFrame:
    """`data` with those of `columns` that the table has. `skip_bad` leaves out stocks that lack one."""
    table = read_table(source)
    keys = [name for kind in headers.STOCK for name in table if headers.parse(str(name)).key in kind]
    if not keys:
        raise DataError(f"{source} has no column of stock names. Call it 'stock'.")
    table = table.set_index(table[keys[0]].astype(str))
    if table.index.has_duplicates:
        raise DataError(
            f"{source} lists {listing(table.index[table.index.duplicated()])} twice. Keep one row for each."
        )
    taken = [name for name in columns if name in table and name not in data]
    joined = data.assign(**{name: data["stock"].map(table[name]) for name in taken})
    findings = findings_of(table)
    findings.append(TRAITS.finding(f"{source}: added {listing(taken) or 'no column'}, by {keys[0]!r}."))
    if (lacking := joined[taken].isna().any(axis=1)).any():
        stocks = joined["stock"][lacking].unique()
        problem = f"{source} has no {' or '.join(taken)} for {len(stocks)} stocks: {listing(stocks)}."
        if not skip_bad:
            raise DataError(f"{problem} Fill it in, or leave them out with <skip_bad=True>.")
        findings.append(NO_TRAITS.finding(f"{problem} They are left out."))
    announce(findings)
    return with_findings(joined[~lacking].reset_index(drop=True), [*findings_of(data), *findings])
