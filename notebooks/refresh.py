"""Run the notebooks and store their outputs: `python notebooks/refresh.py`."""

import base64
import io
import json
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from PIL import Image

import bayes_sr as bsr


def executed(path: Path) -> nbformat.NotebookNode:
    """The notebook, run by this Python in a folder of its own."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        # A kernel of our own, since an installed "python3" may be any interpreter.
        spec = {
            "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
            "env": {"IPYTHONDIR": folder, "MPLBACKEND": "module://matplotlib_inline.backend_inline"},
            "language": "python",
        }
        Path(folder, "ours").mkdir()
        Path(folder, "ours", "kernel.json").write_text(json.dumps(spec))
        manager = AsyncKernelManager(
            kernel_name="ours", kernel_spec_manager=KernelSpecManager(kernel_dirs=[folder])
        )
        client = NotebookClient(notebook, manager, timeout=900, record_timing=False, coalesce_streams=True)
        client.execute(cwd=folder, cleanup_kc=True)
    return notebook


def _smaller(encoded: str) -> str:
    """A plot needs few colours."""
    out = io.BytesIO()
    picture = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        out, "png", optimize=True
    )
    return base64.b64encode(out.getvalue()).decode()


def _without_paths(text: str) -> str:
    """A warning comes with the kernel's temporary file, and the line of code."""
    text = re.sub(r"^\S+:\d+: BayesSRWarning: (.*\n)(?:  .*\n)?", r"BayesSRWarning: \1", text, flags=re.M)
    return text.replace(f"{bsr.example_file('runs').parent}{os.sep}", "")


def refresh(path: Path) -> None:
    notebook = executed(path)
    notebook.metadata.pop("widgets", None)
    notebook.metadata["language_info"] = {"name": "python"}
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if "image/png" in output.get("data", {}):
            output.data["image/png"] = _smaller(output.data["image/png"])
        if "text" in output:
            output.text = _without_paths(output.text)
        for kind in {"text/plain", "text/html"} & set(output.get("data", {})):
            output.data[kind] = _without_paths(output.data[kind])
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for each in map(Path, sys.argv[1:]) if sys.argv[1:] else sorted(Path(__file__).parent.glob("*.ipynb")):
        refresh(each)
