import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import osiris

ROOT = Path(__file__).resolve().parents[2]
ACCEPTED = """
import json
import osiris
run = osiris.run("temperate", "mild", members=3, spread=0.05)
osiris.export(run, "a.csv", members=True, errors=False, risk=False)
osiris.tipping("temperate", vary="temperature", from_=12, to=22, years=10).to_dataframe("points")
plain: dict[str, object] = osiris.check("x") | {"mine": 1}
osiris.plot_loops(osiris.loops("x"))
json.dumps(osiris.list())
osiris.check("x")[input()].anything
"""
REJECTED = {
    'osiris.run("temperate", membres=3)': "call-arg",
    'osiris.run("temperate", members="3")': "arg-type",
    'osiris.check("x")["nodes"].upper()': "attr-defined",
    'osiris.check("x").stable': "attr-defined",
    'osiris.check("x").to_dataframe()': "attr-defined",
}
REVEALED = {
    'osiris.check("x")["stable"]': "bool | None",
    'osiris.check("x")["notes"]': "list[str]",
    'osiris.open_run("x").to_dict()["failed"]': "int",
    'osiris.tipping("x", vary="y", from_=0, to=1)["from"]': "float",
    'osiris.loops("x")["links"]': "list[dict[str, Any]]",
}
FUNCTIONS = [f"osiris.{name}" for name in osiris.__all__ if inspect.isfunction(getattr(osiris, name))]


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    """What mypy says of each line of a user's script, from the wheel. Reading the libraries too would take long."""
    pytest.importorskip("mypy")
    folder, site = tmp_path_factory.mktemp("user"), tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", site], cwd=ROOT, check=True)
    shutil.unpack_archive(next(site.glob("*.whl")), site, "zip")
    assert (site / "osiris" / "py.typed").exists()
    lines = [*ACCEPTED.splitlines(), *REJECTED, *(f"reveal_type({code})" for code in [*REVEALED, *FUNCTIONS])]
    (folder / "script.py").write_text("\n".join(lines), encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "script.py", "--no-site-packages", "--follow-imports=silent"]
    environment = os.environ | {"MYPYPATH": str(site)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    messages = dict.fromkeys(lines, "")
    for line, message in re.findall(r"^script.py:(\d+): (.*)", done.stdout, re.MULTILINE):
        messages[lines[int(line) - 1]] += message.replace("builtins.", "")
    assert any(messages.values()), done.stdout + done.stderr
    return messages


def test_mypy_accepts_a_released_program(said):
    assert not [said[line] for line in ACCEPTED.splitlines() if said[line]]


@pytest.mark.parametrize("line", REJECTED)
def test_mypy_rejects_a_misspelt_argument_and_a_wrong_type(said, line):
    assert f"[{REJECTED[line]}]" in said[line]


@pytest.mark.parametrize("code", REVEALED)
def test_mypy_knows_the_type_at_a_key(said, code):
    assert f'"{REVEALED[code]}"' in said[f"reveal_type({code})"]


def test_mypy_knows_the_arguments_of_every_public_function(said):
    types = {name: said[f"reveal_type({name})"] for name in FUNCTIONS}
    assert not [name for name, text in types.items() if '"def (' not in text or re.search(r"\*\w*: Any", text)]
    assert not [name for name, text in types.items() if text.endswith('-> Any"') and ".plot_" not in name]
