"""The docs' commands, snippets, links and references, and the examples, all work."""

import pkgutil
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


@pytest.fixture(autouse=True)
def among_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", PAGES[page].read_text("utf-8"), re.S | re.M)
    return [(language, code) for language, code in found if language in languages]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh", "python")])
def test_commands_and_snippets_run(run, page):
    names = {"__name__": "snippet"}
    for language, code in blocks(page, "sh", "python"):
        if language == "python":
            exec(compile(code, page, "exec"), names)
        for line in re.findall(r"^leaklocus (.*)", code, re.M) if language == "sh" else ():
            outcome = run(*shlex.split(line, comments=True))
            assert outcome.code == 0, (line, outcome.err)


@pytest.mark.parametrize(
    "block",
    [
        pytest.param(code, marks=[pytest.mark.slow] if "verify" in code else [])
        for _, code in blocks("README.md", "console")
    ],
)
def test_the_readme_shows_what_its_commands_print(run, block):
    command, *shown = block.splitlines()
    pattern = "".join(r"(.*\n)+" if line == "..." else re.escape(f"{line}\n") for line in shown)
    assert re.fullmatch(pattern, run(*shlex.split(command.removeprefix("$ leaklocus "))).out)


def test_the_readme_shows_the_command_that_it_installs_and_runs():
    command = blocks("README.md", "sh")[0][1].rpartition(".venv/bin/")[2]
    assert blocks("README.md", "console")[0][1].startswith(f"$ {command}")


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([\w./-]+)(?:#([\w-]+))?\)", PAGES[page].read_text("utf-8")
    ):
        path = PAGES[page].parent / target
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], anchor


def test_the_papers_page_names_real_code_and_tests():
    rows = re.findall(r"\| `([\w.]+)` \| `(\S+)::(\w+)` \|", PAGES["papers.md"].read_text("utf-8"))
    assert len(rows) > 15
    for code, file, test in rows:
        assert callable(pkgutil.resolve_name(code))
        assert f"def {test}(" in (ROOT / "tests" / file).read_text("utf-8")


def test_the_engineers_example_finds_its_leak():
    answer = runpy.run_path("find_the_leak.py")["answer"]
    leaking = Path("town_readings.csv").read_text("utf-8").split()[2]
    assert answer.detected
    assert leaking in answer.region
    assert answer.candidates[0].flow == pytest.approx(0.002, rel=0.3)
    assert Path("town_leak.html").exists()
