"""The code in the README and the docs runs, and what they say about the interface is true."""

import re
import shlex
from pathlib import Path

import pytest
import typer.main

import bayes_sr as bsr
from bayes_sr.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.S | re.M)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples_run(page, tmp_path, monkeypatch):
    import matplotlib

    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "docs"}
    for code in blocks(page, "python"):
        exec(compile(code, page, "exec"), names)
    assert names["bsr"] is bsr


def test_command_examples_parse():
    commands = typer.main.get_command(app).commands
    lines = [
        line
        for page in PAGES
        for block in blocks(page, "sh")
        for line in block.replace("\\\n", " ").splitlines()
    ]
    examples = [
        shlex.split(line.split(" > ")[0], comments=True)[1:] for line in lines if line.startswith("bayes-sr ")
    ]
    assert {words[0] for words in examples} == set(commands)
    for name, *words in examples:
        commands[name].make_context(name, words)


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#:]+)[^):]*\)", text):
            assert (ROOT / ("" if page == "README.md" else "docs") / target).exists(), (page, target)


def test_every_export_is_documented_and_exists():
    for name in bsr.__all__:
        assert f"`{name}" in PAGES["api.md"] and getattr(bsr, name)
