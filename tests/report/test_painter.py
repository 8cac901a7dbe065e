"""Whatever the second process does, the page has the same pictures."""

import sys

import pytest

import bayes_sr as bsr
from bayes_sr.report import painter, pictures

pytestmark = pytest.mark.slow


def figures(result, folder):
    bsr.write_report(folder / "page.html", result, files=folder)
    return {path.name: path.read_bytes() for path in folder.glob("*.png")}


@pytest.fixture(scope="module")
def points(averaged, ages):
    return bsr.reference_points(averaged, ages)


@pytest.fixture(scope="module")
def expected(points, tmp_path_factory):
    return figures(points, tmp_path_factory.mktemp("alone"))


@pytest.mark.parametrize("state", ["working", "killed", "chatty", "cannot start"])
def test_the_pictures_are_the_same(points, expected, tmp_path, monkeypatch, state):
    painted_here = []
    png = pictures.png
    monkeypatch.setattr(pictures, "png", lambda figure: painted_here.append(1) or png(figure))
    monkeypatch.setattr(painter, "cpu_count", lambda: 2)
    if state == "chatty":
        (tmp_path / "sitecustomize.py").write_text("print('Welcome to the cluster', flush=True)")
        monkeypatch.syspath_prepend(tmp_path)
    if state == "cannot start":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "no python"))
    with painter.second_process():
        helper = painter.painter.get()
        if state == "killed":
            helper.process.kill()
        assert figures(points, tmp_path) == expected
    assert len(expected) > 3
    assert (len(painted_here) < len(expected)) == (state == "working")
    assert helper is None or helper.process.poll() is not None


def test_it_ends_with_its_parent_and_ignores_the_users_own_files(tmp_path):
    (tmp_path / "matplotlib.py").write_text("raise SystemExit(9)")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        patch.setattr(sys, "path", [path for path in sys.path if path not in ("", ".")])
        helper = painter.Painter()
    try:
        helper.process.stdin.close()
        assert helper.process.wait(120) == 0
    finally:
        helper.stop()
