"""Example files. Every number in them is invented, or simulated by `simulate.py` beside them."""

from pathlib import Path

from bayes_sr.errors import unknown

_NAMES = (
    "groundfish",
    "groundfish_ages",
    "groundfish_growth",
    "groundfish_summary",
    "streams",
    "runs",
    "rivers",
)


def example_file(name: str) -> Path:
    """The path of a simulated example file that comes with the package.

    Parameters
    ----------
    name
        One of these:

        - "groundfish": 45 years of a cod-like stock, in tonnes and thousands of recruits.
        - "groundfish_ages": its biology and F by year and age, with weights in kg.
        - "groundfish_growth": a like fish, described by its growth, with doubt about M.
        - "groundfish_summary": the same stock as an assessment lists it: SSB and mean F, with intervals.
        - "streams": spawners and smolts in 12 coho-like streams, with their length and region.
        - "runs": escapement, harvest and ages by run year, for a Chinook-like river.
        - "rivers": spawners and adult returns in 16 salmon rivers of two regions, with their watershed's area
          and the sea's temperature. A warm sea helps in the north and harms in the south.

    Returns
    -------
    The `Path` of a CSV file, or of a TOML file for "groundfish_growth".

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> path = bsr.example_file("groundfish")
    >>> path.name
    'simulated_groundfish.csv'
    >>> len(bsr.read_stocks(path))
    45
    """
    if name not in _NAMES:
        raise unknown("example", name, _NAMES)
    suffix = ".toml" if name == "groundfish_growth" else ".csv"
    return Path(__file__).with_name(f"simulated_{name}{suffix}")
