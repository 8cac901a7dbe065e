"""The code in the README and the docs runs, and what they say about the interface is true."""

import re
import shlex
import tomllib
from itertools import pairwise
from pathlib import Path

import pytest
import typer.main

import bayes_sr as bsr
from bayes_sr.cli.advice import advice
from bayes_sr.cli.analysis_file import words_of
from bayes_sr.cli.app import app
from bayes_sr.cli.flags import built

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))]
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


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text):
            target = (ROOT / page).parent / file if file else ROOT / page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page, file, anchor)


def test_the_readme_leads_to_every_page_and_the_code_names_none_that_is_gone():
    assert [page for page in PAGES if f"({page})" not in PAGES["README.md"]] == ["README.md"]
    for path in (path for folder in ("bayes_sr", "benchmarks") for path in (ROOT / folder).rglob("*.py")):
        assert set(re.findall(r"docs/[\w/-]+\.md", path.read_text(encoding="utf-8"))) <= PAGES.keys(), path


def test_the_example_of_an_analysis_file_parses():
    (text,) = blocks("docs/guides/repeating.md", "toml")
    options = tomllib.loads(text)
    assert options.pop("command") == "advice"
    parsed = built(advice).make_context("advice", words_of(advice, options, ROOT / "analysis.toml"))
    assert parsed.params["years"] == (2017, 2026) and parsed.params["ar1"] is False


def test_every_export_is_documented_and_exists():
    for name in bsr.__all__:
        assert f"`{name}" in PAGES["docs/reference/api.md"] and getattr(bsr, name)
