"""Compiled kernels on disk. Whatever state they are in, the draws are the same."""

import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytensor.tensor as pt
import pytest

import bayes_sr as bsr
from bayes_sr.computer import cache
from bayes_sr.sampling import nuts
from bayes_sr.sampling.compiler import machine, translate

STOCK = bsr.example_file("groundfish")


@pytest.fixture
def fresh(place, groundfish, monkeypatch):
    """Fits as a new process would, and gives the draws and whether it compiled."""

    def fit(curve="ricker", **options):
        calls, compile_ = [], machine.machine_code
        with monkeypatch.context() as patch:
            patch.setattr(nuts, "_kept", {})
            patch.setattr(machine, "machine_code", lambda source: calls.append(1) or compile_(source))
            found = bsr.fit(groundfish, curve, seed=1, draws=50, retries=0, **options)
        assert "general_compiler" not in [finding.name for finding in found.sampler_findings]
        return found.parts[0].values["alpha"].tolist(), bool(calls)

    return fit


@pytest.mark.parametrize("options", [{"ar1": True}, {"errors": "student_t"}])
def test_a_second_process_neither_builds_nor_compiles(fresh, monkeypatch, options):
    draws, compiled_first = fresh(**options)
    monkeypatch.setattr(nuts.Sampler, "model", property(lambda _: pytest.fail("built again")))
    assert compiled_first and fresh(**options) == (draws, False)


def test_a_meta_analysis_is_known_by_its_graph(place, streams):
    for scale in (1, 1, 1.1):
        rows = streams[:40].assign(recruits=lambda rows, scale=scale: rows.recruits**scale)
        bsr.fit_hierarchical(rows, "ricker", seed=1, draws=10, tune=10, retries=0)
    assert len(list(place.iterdir())) == 2


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-900] + bytes([b[-900] ^ 1]) + b[-899:]],
    ids=["empty", "cut off", "one bit"],
)
def test_a_damaged_kernel_is_replaced(fresh, place, damage):
    draws, _ = fresh()
    (path,) = place.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert fresh() == (draws, True) and fresh() == (draws, False)


def test_another_models_kernel_under_this_name_is_not_run(fresh, place):
    draws, _ = fresh()
    (path,) = place.iterdir()
    fresh("beverton_holt")
    next(other for other in place.iterdir() if other != path).replace(path)
    assert fresh() == (draws, True)


def test_other_code_versions_or_processors_compile_again(fresh, monkeypatch):
    draws, _ = fresh()
    triple, name, features = machine.processor()
    for owner, attribute, value in (
        (cache, "OWN_CODE", "edited"),
        (cache, "_versions", lambda: ["9"]),
        (machine, "processor", lambda: (triple, name, f"{features},{features.split(',')[0]}")),
    ):
        monkeypatch.setattr(owner, attribute, value)
        assert fresh() == (draws, True)


def test_the_key_holds_the_whole_package():
    assert cache.OWN_CODE == cache._own_code(Path(bsr.__file__).parent) != ""


@pytest.mark.parametrize(
    ("change", "matters"),
    [
        (lambda top: (top / "first.py").write_text("a = 2"), True),
        (lambda top: (top / "any" / "depth" / "builder.py").write_text("b = 2"), True),
        (lambda top: (top / "any" / "empty.py").touch(), True),
        (lambda top: (top / "first.py").unlink(), True),
        (lambda top: (top / "any" / "depth").rename(top / "any" / "other"), True),
        (lambda top: (top / "any" / "stock.csv").write_text("year"), False),
        (lambda top: os.utime(top / "first.py", (0, 0)), False),
    ],
    ids=["edited", "edited in a subfolder", "added", "removed", "moved", "not code", "only its date"],
)
def test_any_change_to_the_code_changes_the_key_wherever_it_is_installed(tmp_path, change, matters):
    for top in (tmp_path / "before", tmp_path / "after"):
        (top / "any" / "depth").mkdir(parents=True)
        (top / "first.py").write_text("a = 1")
        (top / "any" / "depth" / "builder.py").write_text("b = 1")
    change(tmp_path / "after")
    assert (cache._own_code(tmp_path / "before") != cache._own_code(tmp_path / "after")) == matters


def test_without_readable_code_a_kernel_is_found_only_by_its_source(fresh, monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "OWN_CODE", cache._own_code(tmp_path / "nowhere"))
    draws, _ = fresh()
    translated = Mock(wraps=translate.translated)
    monkeypatch.setattr(translate, "translated", translated)
    assert fresh() == (draws, False) and translated.called


def test_a_users_curve_is_known_by_its_formula_and_not_its_name(fresh):
    def hassell(power, name="mine"):
        return bsr.Curve(name, lambda x: pt.log(x) - power * pt.log1p(x))

    draws, _ = fresh(hassell(1.5))
    assert fresh(hassell(1.5)) == (draws, False) and not fresh(hassell(1.5, "other"))[1]
    assert fresh(hassell(1.6))[1]


@pytest.mark.parametrize("state", ["off", "a file", "shared", "full"])
def test_a_cache_that_cannot_be_used(fresh, place, monkeypatch, tmp_path, state):
    if state == "shared" and os.name == "nt":
        pytest.skip("It needs POSIX permissions to let others write to a folder")
    draws, _ = fresh()
    monkeypatch.chdir(tmp_path)
    if state == "shared":
        place.chmod(0o777)
    elif state == "full":
        next(place.iterdir()).unlink()
        monkeypatch.setattr("pathlib.Path.write_bytes", Mock(side_effect=OSError(28, "No space left")))
    else:
        monkeypatch.setenv("BAYES_SR_CACHE", "off" if state == "off" else __file__)
    assert fresh() == fresh() == (draws, True) and os.listdir(tmp_path) == ["cache"]


def test_the_least_recently_used_go_and_other_files_stay(place):
    shelf = cache.Shelf("kernel", 4200)
    for key in "abcd":
        shelf.write(key, bytes(1000))
    for age, path in enumerate(place / f"{cache._name(key)}.kernel" for key in "abcd"):
        os.utime(path, (age, age))
    (place / "notes.txt").write_bytes(bytes(9000))
    assert shelf.read("a")
    shelf.write("e", bytes(1000))
    assert [key for key in "abcde" if shelf.read(key)] == list("acde") and (place / "notes.txt").exists()


@pytest.mark.slow
def test_two_processes_at_once_and_what_a_fit_imports(place, fits):
    code = f"""
import sys, bayes_sr as bsr
fit = bsr.fit({str(STOCK)!r}, "ricker", seed=1)
fit.check()
print(fit.parts[0].values["alpha"].sum(), "nutpie" in sys.modules)
import nutpie
assert nutpie._lib is sys.modules["nutpie._lib"]
"""
    both = [
        subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) for _ in range(2)
    ]
    expected = f"{fits['ricker'].parts[0].values['alpha'].sum()} False\n"
    assert [(one.communicate()[0], one.returncode) for one in both] == [(expected, 0)] * 2
    assert [path.suffix for path in place.iterdir()] == [".kernel"]


@pytest.mark.slow
def test_with_a_full_cache_an_assessment_is_the_same_and_loads_no_pymc(place, tmp_path):
    code = f"""
import sys, bayes_sr as bsr
result = bsr.assess({str(STOCK)!r}, {str(bsr.example_file("groundfish_ages"))!r}, seed=1, draws=200)
print(result.summary().to_csv())
result.report({str(tmp_path / "report.html")!r})
result.save({str(tmp_path / "saved.nc")!r})
print(sorted({{"pymc", "pytensor", "xarray"}} & set(sys.modules)))
"""
    # The first run also fills the cache under a precision that the user chose, which must leave no mark.
    first, second = (
        subprocess.check_output([sys.executable, "-c", code], text=True, env=os.environ | flags).splitlines()
        for flags in ({"PYTENSOR_FLAGS": "floatX=float32"}, {})
    )
    assert "pymc" in first[-1] and second[-1] == "[]"
    ages = bsr.example_file("groundfish_ages")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAYES_SR_CACHE", "off")
        expected = bsr.assess(STOCK, ages, seed=1, draws=200).summary().to_csv().splitlines()
    assert [line for line in first[:-1] if line] == [line for line in second[:-1] if line] == expected
