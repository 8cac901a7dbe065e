import json
import re
from pathlib import Path

import nbformat
import pytest

from notebooks.refresh import executed

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def test_the_notebooks_are_found():
    assert len(NOTEBOOKS) == 6


@each_notebook
def test_a_notebook_has_its_outputs_and_says_what_its_data_are(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    text = path.read_text(encoding="utf-8")
    assert "image/png" in text and len(text) < 300_000
    assert not re.search(r'[ "](/(home|tmp|Users|root|work)/|[A-Z]:\\\\)|site-packages', text)
    assert "simulated" in notebook.cells[0].source
    assert sum(cell.source.count("# Your own file") for cell in code) == 1


@pytest.mark.slow
@each_notebook
def test_a_notebook_runs(path):
    notebook = executed(path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert "Not to be trusted" not in json.dumps(outputs)
