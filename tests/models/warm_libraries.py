"""What the server of `warm.py` loads once, so that its copies need not."""

import gc
import importlib
import io
import warnings

import osiris
from osiris import _progress
from osiris.report.style import new_axes

for name in osiris.__all__:
    getattr(osiris, name)
for name in ("osiris.cli.building", "pytest", "netCDF4", "rich.table", "xarray", "pydoe", "SALib.analyze.sobol"):
    importlib.import_module(name)
with warnings.catch_warnings(action="ignore"):
    # The first run loads the compiled integrator, and the first figure the fonts.
    osiris.run({"nodes": {"cod": {"type": "logistic", "r": 1}}}, years=1, engine="fast", workers=1).close()
    new_axes(None, (1, 1)).figure.savefig(io.BytesIO(), format="png")
# What a command says must not depend on the machine's load.
_progress._PATIENCE = 1e9
gc.freeze()
