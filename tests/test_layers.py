"""Imports run one way, wherever in a file they stand."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import bayes_sr
from bayes_sr.computer.late import import_every_check
from bayes_sr.results.result import Result

PACKAGE = Path(bayes_sr.__file__).parent
BASE = "_version words computer markup errors findings messages arrays search presenting"
LAYERS = (
    f"{BASE} data examples curves quantities sampling models storage inference results equilibrium "
    "simulation workflows gathering plots report cli"
)
DATA = ["attached", "output", "formats", "units", "ages", "stocks", "runs", "stock_data", "collection"]
SEAM = "presenting"
SLOW_TO_IMPORT = {"sampling.compiler.steps", "sampling.compiler.translate"}
"""They load PyTensor, and may be imported inside a function."""
MODULES = {".".join(p.relative_to(PACKAGE).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")}


def imports(source):
    """Our modules that the source imports, each with whether it does so inside a function."""
    tree = ast.parse(source)
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    late = {inner for function in functions for inner in ast.walk(function)}
    for node in ast.walk(tree):
        assert not getattr(node, "level", 0), "a relative import would go unseen"
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for parts in ((start + alias.name).split(".") for alias in node.names):
                if parts[0] == "bayes_sr":
                    names = (
                        ".".join(p)
                        for n in range(len(parts), 0, -1)
                        for p in (parts[1:n], [*parts[1:n], "__init__"])
                    )
                    yield next(name for name in names if name in MODULES), node in late


def graph():
    """But for the entry points, which import everything on demand."""
    inner = {name: path for name, path in MODULES.items() if name not in ("__init__", "__main__")}
    return {name: set(imports(path.read_text(encoding="utf-8"))) for name, path in inner.items()}


def place(module):
    first, *rest = module.split(".")
    return LAYERS.split().index(first), DATA.index(rest[0]) if first == "data" and rest[0] in DATA else -1


def test_every_kind_of_import_is_seen():
    source = "import bayes_sr.errors\nfrom bayes_sr import plots\ndef f():\n from bayes_sr.report import text"
    assert set(imports(source)) == {("errors", False), ("plots.__init__", False), ("report.text", True)}


def test_imports_run_down_the_layers():
    upwards = {
        (module, other)
        for module, found in graph().items()
        for other, _ in found
        if module != SEAM and (place(other) > place(module) if other != "__init__" else "cli." not in module)
    }
    assert not upwards


def test_there_is_one_seam_and_no_circle_without_it():
    late = {
        module
        for module, found in graph().items()
        if any(inside and other not in SLOW_TO_IMPORT for other, inside in found)
    }
    assert {module for module in late if not module.startswith("cli.")} == {SEAM}
    edges = {module: {other for other, _ in found} for module, found in graph().items() if module != SEAM}
    assert len(list(TopologicalSorter(edges).static_order())) > 100


def test_only_sampling_knows_nutpie_and_nothing_imports_by_name():
    sources = {module: path.read_text(encoding="utf-8") for module, path in MODULES.items()}
    assert {m.split(".")[0] for m, text in sources.items() if "import nutpie" in text} == {"sampling"}
    by_name = {m for m, text in sources.items() if "import_module" in text or "__import__" in text}
    assert by_name == {"__init__", "computer.late"}


def modules_matching(pattern):
    return {
        module for module, path in MODULES.items() if re.search(pattern, path.read_text(encoding="utf-8"))
    }


def test_only_the_readers_touch_what_rides_on_a_table():
    outside = {module for module in modules_matching(r"\.attrs\b") if not module.startswith("data.")}
    # Those are the attributes of a netCDF file, and of a user's draws.
    assert outside == {"storage.netcdf", "storage.group", "inference.users_draws"}


def test_only_the_command_spells_a_flag():
    spelt = modules_matching(r"(?<![\w-])--[a-z]{2}")
    assert {module for module in spelt if not module.startswith("cli.")} == {"markup"}


def test_the_renderers_know_no_result():
    edges = graph()
    renderers = ["report.document", "report.html", "report.text"]
    used = {other for module in renderers for other, _ in edges[module]}
    assert {other for other in used if other.split(".")[0] not in BASE.split()} == {
        "report.document",
        "quantities",
    }


def test_what_shows_results_seldom_asks_their_class():
    import_every_check()

    def family(kind):
        return {kind.__name__}.union(*map(family, kind.__subclasses__()))

    asked = []
    for module, path in MODULES.items():
        if module.startswith(("gathering.", "plots.", "report.", "cli.")):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                asks = isinstance(node, ast.Call) and re.search(r"^isinstance$|\.of$", ast.unparse(node.func))
                if asks and family(Result) & set(re.findall(r"\w+", ast.unparse(node.args[-1:]))):
                    asked.append(module)
    assert 0 < len(asked) < 50


def test_sampling_knows_nothing_of_fisheries():
    used = {
        other for module, found in graph().items() if module.startswith("sampling.") for other, _ in found
    }
    assert {other.split(".")[0] for other in used} <= {"sampling", *BASE.split()}
