"""Every call and command line that a release accepted is still accepted, with the same meaning."""

import inspect
import json
from pathlib import Path

import pytest

import bayes_sr as bsr
from tests.released import interface

RELEASES = {
    version: json.loads(Path(__file__).with_name(f"{version}.json").read_text(encoding="utf-8"))
    for version in ("0.1.0", "0.2.0", "0.3.0")
}
MODEL = ["stock", "priors", "errors", "ar1", "covariates", "exclude_years", "spr0"]
POINTS = ["recruitment", "covariates", "scale"]
THROUGH_OPTIONS = {
    "build_model": [*MODEL, "regime"],
    "build_hierarchical_model": [*MODEL, "group", "size", "correlated", "outliers"],
    "advice": ["ssb_cv", "rho", "f", "replicates", "years", "keep", "covariates", "scale", "cores", "warn"],
    "retrospective": POINTS,
    "sweep": POINTS,
    "jackknife": POINTS,
    "fit_hierarchical().predictive_draws": ["group", "covariates", "size"],
}
"""What 0.1.0 took as `**options`."""
NEW_DEFAULTS = {("average", "weights"), ("advice", "b_lim"), ("advice", "sigma_ssb")}
"""Those that misled, and were corrected; docs/project/upgrading.md has them."""
LEFT_OPEN = {"errors": "'lognormal'", "recruitment": "'median'", "scale": "1.0"}
"""These defaults became None, which means the same unless an assessment or a pooled prior brings its own."""


def breaks(name, then, now):
    """How a signature fails to accept what an earlier one did."""
    current = {parameter: (place, kind, default) for place, (parameter, kind, default) in enumerate(now)}
    takes_any = any(kind == "VAR_KEYWORD" for _, kind, _ in now)
    for place, (parameter, kind, default) in enumerate(then):
        if kind == "VAR_KEYWORD":
            lost = [] if takes_any else [n for n in THROUGH_OPTIONS.get(name, ["**"]) if n not in current]
            yield from (f"{name} lost {n}" for n in lost)
        elif parameter not in current:
            yield f"{name} lost {parameter}"
        elif kind not in ("KEYWORD_ONLY", "COLUMN") and current[parameter][:2] != (place, kind):
            yield f"{name} moved {parameter}"
        elif (LEFT_OPEN.get(parameter), "None") == (default, current[parameter][2]):
            continue
        elif (
            default is not None and current[parameter][2] != default and (name, parameter) not in NEW_DEFAULTS
        ):
            yield f"{name} changed the default of {parameter}"
    for parameter, kind, default in now:
        if (
            default is None
            and kind.endswith(("OR_KEYWORD", "ONLY"))
            and parameter not in [p[0] for p in then]
        ):
            yield f"{name} now needs {parameter}"


@pytest.mark.parametrize("part", ["functions", "members"])
def test_signatures(part):
    for version, release in RELEASES.items():
        now = interface.functions() if part == "functions" else interface.members(release[part])
        broken = [text for name, then in release[part].items() for text in breaks(name, then, now[name])]
        assert broken == [], version


def test_a_break_would_be_noticed():
    def then(data, curve="ricker", *, seed=None): ...
    def now(curve, data, extra, *, seeds=None): ...

    found = breaks("f", interface.signature(then), interface.signature(now))
    assert list(found) == ["f moved data", "f moved curve", "f lost seed", "f now needs extra"]


@pytest.mark.parametrize("version", RELEASES)
def test_flags(version):
    now = interface.flags()
    for command, flags in RELEASES[version]["flags"].items():
        for flag, (switch, repeats, default) in flags.items():
            assert now[command][flag][0] == switch and now[command][flag][1] >= repeats, (command, flag)
            assert now[command][flag][2] == default or flag in (
                "--ar1",
                "--weights",
                "--errors",
                "--recruitment",
            ), (
                command,
                flag,
            )


def test_errors_keep_their_kinds():
    assert issubclass(bsr.InputError, ValueError) and issubclass(bsr.BayesSRWarning, UserWarning)
    assert inspect.ismodule(bsr.plots)
