"""The console script, run in this process, which is left as it was found."""

import atexit
import gc
import io
import os
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

from osiris.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def typed(*words):
    out, err, thresholds, code = io.StringIO(), io.StringIO(), gc.get_threshold(), 0
    with (
        mock.patch.object(sys, "argv", ["osiris", *words]),
        mock.patch.dict(os.environ),
        warnings.catch_warnings(),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
        finally:
            gc.set_threshold(*thresholds)
            atexit.unregister(gc.freeze)
    return Outcome(code, out.getvalue(), err.getvalue())
