"""Example files. Every number in them is invented, or simulated by `simulate.py` beside them."""

from pathlib import Path

from bayes_sr.errors import unknown

_NAMES = ("groundfish", "groundfish_ages", "groundfish_growth", "groundfish_summary", "streams", "runs")


def example_file(name: str) -> Path:
    """The path of a simulated example.

    "groundfish": 45 years of a cod-like stock, in tonnes and thousands of recruits.
    "groundfish_ages": its biology and F by year and age, with weights in kg.
    "groundfish_growth": a like fish, described by its growth, with doubt about M.
    "groundfish_summary": the same stock as an assessment lists it, with SSB and mean F and their intervals.
    "streams": spawners and smolts in 12 coho-like streams, with their length and region.
    "runs": escapement, harvest and ages by run year, for a Chinook-like river.
    """
    if name not in _NAMES:
        raise unknown("example", name, _NAMES)
    return Path(__file__).with_name(f"simulated_{name}.{'toml' if name.endswith('growth') else 'csv'}")
