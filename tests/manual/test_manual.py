"""Runs what the manual shows: each page's blocks in order, in an empty folder.

A block with a title is a file to write. `DATA` is the folder of published data. Scripts run in their `--quick` form,
and ensembles of a thousand members or more with a hundred.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

TOP = Path(__file__).resolve().parents[2]
DATA = TOP.parent / "shared" / "data"
PAGES = sorted((TOP / "docs").rglob("*.md"))
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
SCRIPT = re.compile(r"^python ((?:examples|benchmarks)/\w+\.py)", re.MULTILINE)
LARGE = re.compile(r"--members \d{4,}")


def name_of(page):
    return page.relative_to(TOP).with_suffix("").as_posix().removeprefix("docs/").replace("/", "-")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def quickly(found):
    return found[0] + " --quick" * ('"--quick"' in (TOP / found[1]).read_text(encoding="utf-8"))


def execute(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with (folder / ".said").open("w+", encoding="utf-8") as said:
        process = subprocess.Popen(
            command, cwd=folder, env=os.environ | {"PATH": path}, stdout=said, stderr=said, start_new_session=True
        )
        try:
            process.wait(timeout=400)
        finally:
            # A block may have left a Dask scheduler in the background.
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        said.seek(0)
        assert process.returncode == 0, f"{command[-1]}\n{said.read()[-3000:]}"


@pytest.mark.skipif(os.name != "posix", reason="the manual's commands are for a POSIX shell")
@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_command_on_a_page_runs(page, tmp_path):
    for folder in ("benchmarks", "ecosystems", "examples", "forcings"):
        shutil.copytree(TOP / folder, tmp_path / folder)
    (tmp_path / "DATA").symlink_to(DATA)
    left_out = 0
    for language, title, text in blocks(page):
        if title:
            (tmp_path / title).parent.mkdir(exist_ok=True)
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif language in ("sh", "python") and "DATA" in text and not DATA.is_dir():
            left_out += 1
        elif language == "sh":
            execute(
                ["bash", "-e", "-o", "pipefail", "-c", LARGE.sub("--members 100", SCRIPT.sub(quickly, text))], tmp_path
            )
        elif language == "python":
            execute([sys.executable, "-c", text], tmp_path)
    if left_out:
        pytest.skip(f"{left_out} block(s) need published data that are not beside this checkout")


def test_the_manual_runs_every_script_and_hides_no_command_in_a_plain_block():
    plain = [text for page in PAGES for kind, _, text in blocks(page) if kind == "text"]
    assert [text for text in plain if re.search(r"^(osiris|python) ", text, re.MULTILINE)] == []
    shown = {name for page in PAGES for kind, _, text in blocks(page) if kind == "sh" for name in SCRIPT.findall(text)}
    scripts = [*TOP.glob("examples/*.py"), *TOP.glob("benchmarks/*.py")]
    assert {s.relative_to(TOP).as_posix() for s in scripts if "argparse" in s.read_text(encoding="utf-8")} == shown


@pytest.mark.parametrize("page", [TOP / "README.md", *PAGES], ids=name_of)
def test_every_link_leads_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.+)$", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], name


def test_the_readme_lists_every_page():
    readme = (TOP / "README.md").read_text(encoding="utf-8")
    assert [name_of(page) for page in PAGES if f"({page.relative_to(TOP).as_posix()})" not in readme] == []


def test_the_generated_pages_are_what_the_code_gives():
    command = [sys.executable, TOP / "tools" / "reference.py", "--check"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
