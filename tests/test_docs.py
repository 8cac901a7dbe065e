"""The code in the README and the docs runs, and what they say about the interface is true."""

import re
import shlex
from itertools import pairwise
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


def test_command_examples_parse_and_name_files_that_ship():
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
        made = [path for page_words in examples for flag, path in pairwise(page_words) if flag == "--out"]
        for path in (word for word in words if re.search(r"\.[a-zA-Z]+$", word)):
            assert (ROOT / path).exists() or path.split("/")[0] in made, path


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#:]+)[^):]*\)", text):
            assert (ROOT / ("" if page == "README.md" else "docs") / target).exists(), (page, target)


def test_every_export_is_documented_and_exists():
    for name in bsr.__all__:
        assert f"`{name}" in PAGES["api.md"] and getattr(bsr, name)
