"""Every command in the manual runs, and every link leads somewhere."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import steadysample

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", page.read_text())


def is_setup(line):
    """These build the environment that the tests run in; tests/packaging covers pip."""
    return line.startswith(("make ", "pip install "))


def runs_something(page):
    return any(not is_setup(line) for _, code in blocks(page) for line in code.splitlines())


def name(page):
    return str(page.relative_to(ROOT))


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """The folder that the manual assumes: a checkout in which the demo has run."""
    folder = tmp_path_factory.mktemp("manual")
    steadysample.demo(folder / "demo", engine="local")
    for part in ("jobs", "conf"):
        shutil.copytree(ROOT / part, folder / part)
    return folder


@pytest.mark.parametrize("page", list(filter(runs_something, PAGES)), ids=name)
def test_commands_run_in_order(page, start, tmp_path):
    folder = shutil.copytree(start, tmp_path / "checkout")
    # One program runs the page, so that its Python blocks share their variables.
    program = ["import subprocess as _shell"]
    for language, code in blocks(page):
        if language == "sh":
            script = "\n".join(line for line in code.splitlines() if not is_setup(line))
            code = f"_shell.run(['bash', '-euo', 'pipefail', '-c', {script!r}], check=True)"
        program.append(code)
    (tmp_path / "page.py").write_text("\n".join(program))
    command = [sys.executable, tmp_path / "page.py"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-1500:] + done.stderr[-3000:]


def test_make_targets_exist():
    targets = set(re.findall(r"(?m)^([a-z]+):", (ROOT / "Makefile").read_text()))
    files = [*ROOT.glob("tests/studies/test_*.py"), *ROOT.glob("tests/benchmarks/bench_*.py")]
    for page in PAGES:
        for target, word in re.findall(r"(?m)(?:^|`)make (\w+)(?: ONLY=(\w+))?", page.read_text()):
            assert target in targets, name(page)
            assert any(word in file.stem for file in files), (name(page), word)


def test_links_lead_to_files_and_every_page_is_linked():
    linked = {ROOT / "README.md"}
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            linked.add((page.parent / target).resolve())
            assert (page.parent / target).exists(), f"{name(page)} links to {target}"
    assert set(PAGES) <= linked
