import ast
from pathlib import Path

import bayes_sr

LAYERS = [
    "data",
    "examples",
    "curves",
    "models",
    "inference",
    "equilibrium",
    "workflows",
    "report",
    "plots",
    "cli",
]


def test_imports_run_one_way():
    """Imports inside functions are exempt: they are how a result reaches its own `plot`."""
    package = Path(bayes_sr.__file__).parent
    checked = 0
    for path in package.glob("*/*.py"):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            names = [node.module] if isinstance(node, ast.ImportFrom) else []
            for layer in {name.split(".")[1] for name in names if name.startswith("bayes_sr.")} & set(LAYERS):
                assert LAYERS.index(layer) <= LAYERS.index(path.parent.name), f"{path.name} imports {layer}"
                checked += 1
    assert checked > 100
