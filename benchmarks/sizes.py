"""Long tables and large webs: the processor time and memory in which each command finishes or refuses. Needs Linux."""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from webs import random_web

STOCK = {
    "stressors": {"temperature": {"baseline": 10}},
    "nodes": {
        "cod": {
            "type": "logistic",
            "r": {"uniform": [0.2, 0.8]},
            "responses": {"temperature": {"type": "linear", "slope": -0.05}},
        }
    },
}
ECOPATH = {
    "model.csv": "Group,Type,Biomass,PB,QB,EE,ProdCons,BioAcc,Unassim,DetInput,Detritus\n"
    "Cod,0,2,0.5,3,NA,NA,0,0.2,NA,1\nAlgae,1,10,50,NA,NA,NA,0,0,NA,1\nDetritus,2,100,NA,NA,NA,NA,0,0,0,0\n",
    "diet.csv": "Group,Cod,Algae\nCod,NA,NA\nAlgae,1,NA\nDetritus,NA,NA\nImport,NA,NA\n",
}
TABLES = {
    "decimal years": "series years.csv --column sst",
    "dates with times": "series dates.csv --column sst",
    "day first, decimal commas": "series european.csv --column sst",
    "quoted, ten stations": "series stations.csv --column sst --where station=s3",
    "year, month, day, hour": "series parts.txt --column sst",
    "months across the top": "series wide.csv --where station=s3",
    "a workbook": "series book.xlsx --column sst",
    "in a forcing": "run stock.json forcing.json -o run.h5 --force",
    "early warnings": "warnings years.csv --column sst --surrogates 0",
    "calibration": "calibrate stock.json forcing.json --data observed.csv --sigma 0.01 1",
    "responses": "import model.csv diet.csv --responses responses.csv",
    "a signed graph": "loops graph.csv",
}
WEBS = {
    "check": "check web.json moderate",
    "loops": "loops web.json",
    "tipping": "tipping web.json --vary temperature --from 0 --to 15",
    "tipping by a scan": "tipping web.json --vary temperature --from 0 --to 15 --method scan",
    "interactions": "interactions web.json moderate",
    "perturb": "perturb web.json moderate",
    "critical-synergy": "critical-synergy web.json moderate --members 100 --spread 0.05",
    "sensitivity": "sensitivity web.json moderate --spread 0.05 --node n0",
}


def measure(title: str, line: str, most: int) -> None:
    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (most, most))

    command = [sys.executable, "-m", "osiris", *line.split()]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, preexec_fn=limit) as process:
        said = process.stderr.read().decode().strip()
        _, status, usage = os.wait4(process.pid, 0)
    code = os.waitstatus_to_exitcode(status)
    outcome = "finished" if code == 0 else "unfinished" if code < 0 else said.splitlines()[-1]
    print(
        f"{title:50} {usage.ru_utime + usage.ru_stime:6.1f} s {usage.ru_maxrss / 1000:6,.0f} MB  {outcome}", flush=True
    )


def write_tables(rows: int, workbook: bool) -> None:
    rng, count = np.random.default_rng(0), np.arange(rows)
    dates, years = pd.date_range("1900-01-01", periods=rows, freq="h"), (1900 + count / 8766).round(6)
    sst = (10 + np.sin(2 * np.pi * years) + rng.normal(0, 0.3, rows)).round(4)
    stations = np.char.add("s", (count % 10).astype(str))

    def write(name: str, columns: dict, **how: object) -> None:
        pd.DataFrame(columns).to_csv(name, index=False, **how)

    write("years.csv", {"year": years, "sst": sst})
    write("dates.csv", {"date": dates, "sst": sst})
    write("european.csv", {"date": dates, "sst": sst}, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    write("stations.csv", {"station": stations, "date": dates[count // 10], "sst": sst}, quoting=2)
    parts = {part: getattr(dates, part) for part in ("year", "month", "day", "hour")}
    write("parts.txt", parts | {"sst": sst}, sep=" ")
    months = dict.fromkeys(pd.date_range("2000-01", periods=12, freq="MS").strftime("%b"), sst)
    write("wide.csv", {"station": np.char.add("s", (count // 100).astype(str)), "year": 1900 + count % 100} | months)
    write("observed.csv", {"time": years, "node": "cod", "value": sst / 10})
    write("responses.csv", {"node": stations, "stressor": "temperature", "type": "linear", "slope": sst})
    write("graph.csv", {"from": count // 1000, "to": count % 1000, "sign": -1})
    if workbook:
        pd.DataFrame({"date": dates, "sst": sst})[: 2**20 - 1].to_excel("book.xlsx", index=False)
    mean = {"type": "series", "file": "dates.csv", "column": "sst", "average": "month"}
    forcing = {"start": 1900, "end": float(years[-1]), "stressors": {"temperature": {"mean": mean}}}
    for name, text in (ECOPATH | {"stock.json": json.dumps(STOCK), "forcing.json": json.dumps(forcing)}).items():
        Path(name).write_text(text)


def tables(sizes: Sequence[int], chosen: Sequence[str], most: int) -> None:
    for rows in sizes if chosen else []:
        # A command would inherit this process's peak of memory.
        with ProcessPoolExecutor(1) as writer:
            writer.submit(write_tables, rows, "a workbook" in chosen).result()
        for title in chosen:
            measure(f"{rows:,} rows, {title}", TABLES[title], most)


def webs(sizes: Sequence[int], links: Sequence[int], chosen: Sequence[str], most: int) -> None:
    for nodes in sizes:
        for each in links:
            count = min(nodes * each, nodes * (nodes - 1) // 2, 50_000)
            Path("web.json").write_text(json.dumps(random_web(nodes, count, 8)))
            for title in chosen:
                measure(f"{nodes:,} nodes and {count:,} links, {title}", WEBS[title], most)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*TABLES, *WEBS], default=[*TABLES, *WEBS])
    parser.add_argument("--rows", nargs="+", type=int, default=[300_000, 1_200_000])
    parser.add_argument("--nodes", nargs="+", type=int, default=[200, 500, 2000])
    parser.add_argument("--links", nargs="+", type=int, default=[3, 25], help="for each node")
    parser.add_argument("--seconds", type=int, default=120, help="after which a command is stopped")
    parser.add_argument("--quick", action="store_true", help="one small table and web, to see that it works")
    options = parser.parse_args()
    if options.quick:
        options.only, options.rows, options.nodes, options.links = ["decimal years", "check"], [1000], [10], [2]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        tables(options.rows, [title for title in options.only if title in TABLES], options.seconds)
        webs(options.nodes, options.links, [title for title in options.only if title in WEBS], options.seconds)


if __name__ == "__main__":
    main()
