"""Every public function and class explains its parameters and its result, and has an example that runs."""

import doctest
import inspect
import re

import matplotlib
import matplotlib.pyplot as plt
import pytest

import bayes_sr as bsr


def public_objects():
    """The public functions and classes by name, without the modules and exceptions."""
    found = {}
    for prefix, module in {"": bsr, "plots.": bsr.plots, "maunder_deriso.": bsr.maunder_deriso}.items():
        for name in module.__all__:
            value = getattr(module, name)
            is_exception = inspect.isclass(value) and issubclass(value, Exception)
            if not inspect.ismodule(value) and not is_exception:
                found[prefix + name] = value
    return found


PUBLIC = public_objects()


def sections(docstring):
    """The text under each heading of a NumPy-style docstring."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def explained_parameters(section):
    """The names on each line, such as `r0, s0` or `**shapes`, that has an indented explanation under it."""
    names = []
    for entry in re.findall(r"^(\S.*)\n +\S", section, flags=re.MULTILINE):
        without_type = entry.split(":")[0]
        names += re.findall(r"\w+", without_type)
    return names


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring_has_the_sections_and_explains_every_parameter(name):
    value = PUBLIC[name]
    found = sections(inspect.getdoc(value) or "")
    parameters = inspect.signature(value).parameters

    assert sorted(explained_parameters(found.get("Parameters", ""))) == sorted(parameters)
    if not inspect.isclass(value):
        assert found.get("Returns", "").strip(), "There is no Returns section."
    assert ">>> " in found.get("Examples", ""), "There is no Examples section with code in it."


@pytest.mark.parametrize("name", PUBLIC)
def test_examples_run(name, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    docstring = inspect.getdoc(PUBLIC[name]) or ""
    # No names are given, so that each example has its own imports and can be pasted as it is.
    examples = doctest.DocTestParser().get_doctest(docstring, {"__name__": "examples"}, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)

    report = []
    try:
        outcome = runner.run(examples, out=report.append)
    finally:
        plt.close("all")

    assert outcome.attempted, "There is no example."
    assert not outcome.failed, "".join(report)
