"""Python in a process of its own, without the seconds that its imports take.

Each process is a fork of one server that has the libraries loaded. Where there is no fork, it starts afresh.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

SECONDS = 400


def _become(words, folder, environment, outputs):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY), descriptor)
    sys.argv = words[1:] if words[0] in ("-m", "-c") else words
    sys.path.insert(0, str(Path(folder) if words[0] in ("-m", "-c") else Path(folder, words[0]).parent))
    if words[0] == "-m":
        runpy.run_module(words[1], run_name="__main__", alter_sys=True)
    elif words[0] == "-c":
        exec(words[1], {"__name__": "__main__"})
    else:
        runpy.run_path(words[0], run_name="__main__")


def fresh_python(words, folder, **environment):
    command, environment = [sys.executable, *map(str, words)], os.environ | environment
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", timeout=SECONDS, check=False
    )


def python(words, folder):
    """Like `fresh_python`, for a script, `-m MODULE` or `-c CODE`."""
    if sys.platform != "linux":
        return fresh_python(words, folder)
    context, words = multiprocessing.get_context("forkserver"), [*map(str, words)]
    context.set_forkserver_preload(["warm", "warm_libraries"])
    # The server does not inherit the path to which pytest has added this folder.
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(Path(__file__).parent)]))
    with tempfile.NamedTemporaryFile() as out, tempfile.NamedTemporaryFile() as err:
        process = context.Process(target=_become, args=(words, folder, dict(os.environ), [out.name, err.name]))
        with mock.patch.dict(os.environ, PYTHONPATH=path):
            process.start()
        process.join(SECONDS)
        process.kill()
        process.join()
        return subprocess.CompletedProcess(words, process.exitcode, out.read().decode(), err.read().decode())
