"""Write a forcing that drives `bering-sea` with the bottom temperature and pH of 1982 to 2023.

    python examples/bering_forcing.py DATA bering.json
    osiris run bering-sea bering.json -o bering.h5

DATA holds cold_pool_index.csv (NOAA's summer survey) and bristol_bay_pH_annual_values_2023.csv
(probably model output). docs/reference/shipped.md says where they are published.
"""

import argparse
import json
from pathlib import Path

parser = argparse.ArgumentParser(description="Write a forcing of Bering Sea bottom temperature and pH.")
parser.add_argument("data", type=Path, help="the folder of the two CSV files")
parser.add_argument("output", type=Path, help="the forcing file to write")
arguments = parser.parse_args()
if arguments.output.exists():
    parser.error(f"{arguments.output} exists. Give another name.")


def series(name: str, column: str) -> dict[str, dict[str, str]]:
    file = (arguments.data / name).resolve()
    if not file.is_file():
        parser.error(f"there is no file {file}. Give the folder that holds it.")
    return {"mean": {"type": "series", "file": str(file), "column": column}}


forcing = {
    "format": 1,
    "name": "bering-1982-2023",
    "description": "Surveyed summer bottom temperature, and Bristol Bay pH that is probably model output.",
    "source": "NOAA: afsc-gap-products/coldpool; AFSC-Shellfish-Assessment-Program/acid.BBRKC.recruitment",
    "start": 1982,
    "end": 2024,
    "stressors": {
        "temperature": series("cold_pool_index.csv", "MEAN_GEAR_TEMPERATURE"),
        "ph": series("bristol_bay_pH_annual_values_2023.csv", "Bristol Bay mean"),
    },
}
arguments.output.write_text(json.dumps(forcing, indent=2) + "\n", encoding="utf-8")
print(f"Wrote {arguments.output}.")
