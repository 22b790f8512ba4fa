"""What a user of the release typed or called. A case is added here and then recorded; none is ever edited."""

import shlex
from typing import NamedTuple

import osiris


class Case(NamedTuple):
    line: str
    rtol: float = 1e-6

    @property
    def arguments(self):
        return shlex.split(self.line)


# Another version of SciPy may take other steps, so at the default --rtol it agrees only to its own global error.
SOLVE_IVP = 1e-4
# One last bit can turn a proposal of the sampler from accepted to refused, and every later draw with it. Fits then
# agree only to their Monte Carlo error.
SAMPLED = 0.1

SET = "--set nodes.algae.r=2.5 --set 'links.roach->*.gain=0.45'"
MODEL = f"--spread 0.1 --rule pairwise --noise 0.5 --seed 3 {SET} --workers 1"
TABLE = "--output out.csv --force --quiet"
DRAWN = "--plot out.svg --report out.html"
BUOY = "--sheet buoy --time sampled --where site=north --where depth=10 --decimal , --missing 77 --missing 88"

# A case that names one of these files has it made first.
STORES = {
    "pond.h5": "run pond.json warming.json --members 30 -o pond.h5",
    "grid.h5": "sweep pond.json warming.json --synergy 0,0.6 --members 12 -o grid.h5",
    "effort.h5": "sweep pond.json --set forcing.fishing.mean=0.1,0.3,0.5 --members 8 --years 10 -o effort.h5",
    "meadow.h5": "run meadow.json overgrazing.json --members 20 -o meadow.h5",
    "meadows.h5": "sweep meadow.json overgrazing.json --set forcing.grazing.mean.change=0,2.5 --members 20 "
    "-o meadows.h5",
    "shelf.h5": "run temperate moderate --members 1000 --spread 0.05 --synergy 0.3 --noise 0.5 -o shelf.h5",
}

# Each name starts with its command. The case that has the command's bare name leaves out all that it can.
CASES = {
    "calibrate": Case("fishery.json --data survey.csv --sigma 0.01 0.2", SAMPLED),
    "calibrate index": Case(
        "fishery.json mild-warming.json --data field.xlsx --sheet survey --sigma 0.05 0.06 --sigma-by-node "
        "--errors lognormal --scale cod --scale ling --samples 400 --spread 0.05 --synergy 0.1 --rule pairwise "
        "--seed 1 --set nodes.ling.r=0.32 --set nodes.cod.initial=0.21 --years 9 --rtol 1e-7 --workers 1 "
        f"--output out.nc --bands out.csv {DRAWN} --force --quiet",
        SAMPLED,
    ),
    "check": Case("pond.json"),
    "check variant": Case(f"slow-pond.json warming.json {SET}"),
    "check fixed steps": Case("lake.json"),
    "components": Case("pond.h5"),
    "components chosen": Case(
        "grid.h5 --node pike --node roach --node algae --window 5 10 --count 2 --units absolute --scores scores.csv "
        f"--output out.csv {DRAWN} --force"
    ),
    "critical-synergy": Case("pond.json warming.json"),
    "critical-synergy chosen": Case(
        "pond.json warming.json --node roach --node algae --below 5 --risk 0.4 --from 0.1 --to 6 --steps 4 --final "
        f"--units absolute --members 40 {MODEL} --years 8 --every 2 --rtol 1e-8 {TABLE} {DRAWN}"
    ),
    "export": Case("pond.h5 -o out.csv"),
    "export readme": Case("shelf.h5 --below 0.5 -o out.csv --force"),
    "export errors": Case(
        "pond.h5 --output out.tsv --quantiles 0.025,0.5 --quantiles 0.9 --below 5 --below 40 --above 1.5 --above 45 "
        "--errors --units absolute"
    ),
    "export risk": Case("pond.h5 -o out.csv --risk --below 0.7,0.9"),
    "export members": Case("pond.h5 -o out.csv --members"),
    "export differences": Case("grid.h5 -o out.csv --scenario synergy=0.6 --minus synergy=0"),
    "export netcdf": Case("grid.h5 -o out.nc"),
    "import": Case("bay"),
    "import merged": Case(
        "bay/model.csv bay/diet.csv bay/pedigree.csv --output out.json --balance out.csv --merge groups.csv "
        "--responses responses.csv --vulnerability 3 --pedigree --name Bay --force"
    ),
    "interactions": Case("pond.json warming.json"),
    "interactions chosen": Case(
        "pond.json warming.json --null multiplicative --tolerance 0.01 --stressor heat --stressor acid --time 6 "
        f"--units absolute --members 10 --synergy 0.5 {MODEL} --years 8 --rtol 1e-9 {TABLE} {DRAWN}"
    ),
    "interactions of three": Case("pond.json warming.json --null dominance --higher-order out.csv"),
    "list": Case(""),
    "loops": Case("tasmania-a"),
    "loops pressed": Case(
        "kelp.csv --self-limit --press otter=-1 --press urchin --observed kelp=- --observed urchin=+ "
        f"--observations presses.csv --draws 200 --damping 2 --seed 3 {TABLE} {DRAWN}"
    ),
    "loops of an ecosystem": Case("pond.json --draws 0 --set 'links.algae->pike.gain=0' --set 'links.a*->pike.loss=0'"),
    "mar": Case("plankton.json"),
    "mar fitted": Case(
        "plankton.json --matrix fitted.csv --with-identity --output out.json --set nodes.early.mean_abundance=4000 "
        "--set nodes.late.mean_abundance=900 --force"
    ),
    "new": Case(""),
    "new forcing": Case("out.json --template forcing --force"),
    "new copy": Case("--output out.json --template allee-collapse"),
    "parameters": Case("pond.json"),
    "parameters chosen": Case(f"pond.json warming.json --match 'links.roach*' --uncertain --spread 0.1 {SET}"),
    "perturb": Case("pond.json"),
    "perturb chosen": Case(
        "pond.json warming.json --node algae --node pike --pulse 0.3 --at 1 --tolerance 0.05 --members 5 "
        f"--synergy 0.5 {MODEL} --years 12 --every 0.1 --rtol 1e-8 {TABLE} {DRAWN}"
    ),
    "perturb removal": Case("pond.json warming.json --node roach --remove --years 5"),
    "repeat": Case("pond.h5 -o out.h5"),
    "repeat sweep": Case("grid.h5 --output out.h5 --workers 1 --resume --force --quiet"),
    "report": Case("pond.h5 -o out.html"),
    "report sweep": Case(
        "grid.h5 --output out.html --below 0.8 --scenario synergy=0.6 --reference synergy=0 --force --quiet"
    ),
    "run": Case("fishery.json -o out.h5", SOLVE_IVP),
    "run readme": Case("temperate moderate --members 1000 --spread 0.05 --synergy 0.3 --noise 0.5 -o out.h5"),
    "run chosen": Case(
        f"pond.json warming.json --members 5 --synergy 0.5 {MODEL} --years 6 --every 0.5 --rtol 1e-8 "
        "--output out.h5 --report out.html --resume --force --quiet"
    ),
    "run every kind fast": Case("shore.json observed.json --members 3 --engine fast --rtol 1e-9 -o out.h5"),
    "run every kind scipy": Case("shore.json observed.json --engine scipy --rtol 1e-10 -o out.h5"),
    "run method": Case("pond.json warming.json --members 2 --method DOP853 --rtol 1e-10 -o out.h5"),
    "run size classes": Case("lake.json --members 3 --years 5 -o out.h5"),
    "run seed bank": Case("plankton.json --members 2 --years 0.2 --every 0.05 -o out.h5"),
    "run shipped seed bank": Case("seed-bank auger --years 0.1 -o out.h5"),
    "run ito noise": Case("salmon.json --members 4 --years 3 -o out.h5"),
    "run posterior": Case("fishery.json mild-warming.json --posterior posterior.nc --members 6 -o out.h5"),
    "schema": Case(""),
    "schema forcing": Case("forcing --output out.json --force"),
    "sensitivity": Case("pond.json warming.json --node roach"),
    "sensitivity chosen": Case(
        "pond.json warming.json --node roach --node pike --component --method morris --runs 120 "
        "--group 'links=links.*' --group 'nodes=nodes.*' --window 4 8 --synergy 0.5 "
        f"{MODEL} --years 8 --every 0.5 --rtol 1e-8 {TABLE} {DRAWN}"
    ),
    "sensitivity below": Case("pond.json warming.json --node roach --below 0.9 --method efast --noise 0 --runs 1200"),
    "sensitivity above": Case("fishery.json --node cod --above 0.5 --spread 0.1 --runs 128"),
    "series": Case("counts.csv"),
    "series averaged": Case(
        "station.csv --column temperature --where depth=25 --average year --scale 2 --offset 1 --baseline 12 "
        "--plot out.png --force"
    ),
    "series day first": Case(f"field.xlsx --column oxygen {BUOY} --day-first"),
    "series month first": Case(f"field.xlsx --column oxygen {BUOY} --month-first"),
    "shifts": Case("pond.h5 --node roach --below 0.65"),
    "shifts above": Case(
        f"effort.h5 --node roach --above 8.5 --window 5 10 --units absolute --output out.csv {DRAWN} --force"
    ),
    "sweep": Case("fishery.json -o out.h5"),
    "sweep chosen": Case(
        "pond.json warming.json --synergy 0.2,0.5 --synergy 1 --set nodes.algae.r=2.5 --set nodes.pike.r=0.3,0.6 "
        "--members 2 --spread 0.1 --seed 3 --years 4 --every 2 --rtol 1e-8 --engine fast --workers 1 "
        "--output out.h5 --resume --force --quiet"
    ),
    "sweep method": Case(
        "pond.json warming.json mild-warming.json --rule multiplicative --rule dominance --noise 0 --noise 1 "
        "--years 2 --method DOP853 --rtol 1e-10 -o out.h5 --report out.html"
    ),
    "thresholds": Case("pond.h5 --node roach --below 0.65 --against nodes.roach.responses.heat.slope"),
    "thresholds above": Case(
        "effort.h5 --node roach --above 9 --against nodes.pike.r --against forcing.fishing.mean --at 0.3 "
        f"--window 6 10 --units absolute --output out.csv {DRAWN} --force"
    ),
    "thresholds share": Case("pond.h5 --node pike --share --against roach --at 0.8 --window 3 10"),
    "tipping": Case("meadow.json --vary grazing --from 1 --to 3.2"),
    "tipping members": Case(
        "meadow.json --vary grazing --from 1 --to 3.2 --method continuation --members 3 --node grass --node litter "
        "--spread 0.1 --synergy 0.1 --rule pairwise --seed 3 --set nodes.litter.r=2 --set nodes.grass.initial=7 "
        f"--workers 1 {TABLE} {DRAWN}"
    ),
    "tipping scan": Case(
        "meadow.json overgrazing.json --vary grazing --from 1 --to 3.2 --method scan --steps 20 --years 30 "
        "--noise 0.5 --members 4"
    ),
    "warnings": Case("counts.csv"),
    "warnings structure": Case(
        "cod.csv --column cod --structure cod-flows.json --memory 4 --window 12 --detrend trailing --bandwidth 0.3 "
        f"--start 1983 --transition 2018 --surrogates 50 --null phase --seed 3 --no-ages {TABLE} {DRAWN}"
    ),
    "warnings ages": Case("sediment.csv --time before --ages --surrogates 0"),
    "warnings day first": Case(f"field.xlsx --column oxygen {BUOY} --day-first --interpolate --surrogates 0"),
    "warnings month first": Case(f"field.xlsx --column oxygen {BUOY} --month-first --surrogates 0"),
    "warnings of a run": Case("meadow.h5 --node grass --window 0.3"),
    "warnings of a sweep": Case(
        "meadows.h5 --node grass --scenario forcing.grazing.mean.change=2.5 --steady forcing.grazing.mean.change=0 "
        "--workers 1"
    ),
    "yields": Case("effort.h5 --node pike"),
    "yields chosen": Case(
        f"effort.h5 --node pike --stressor fishing --window 4 10 --units absolute --workers 1 {TABLE} {DRAWN}"
    ),
}
CASES = {name: case._replace(line=f"{name.split()[0]} {case.line}") for name, case in CASES.items()}


def _pond():
    return osiris.run("pond.json", "warming.json", members=20, seed=2, set={"nodes.algae.r": 2.5})


def _stored_run():
    osiris.run("pond.json", "warming.json", "out.h5", members=3).close()
    with osiris.open_run("out.h5") as run:
        names = ("time", "nodes", "parameter_paths", "scenarios", "members", "state", "parameters", "status")
        found = {name: getattr(run, name) for name in names}
        return found | {"summary": run.to_dict(), "axes": run.to_xarray()["state"].dims, "path": run.path.name}


def _edited_ecosystem():
    web = osiris.load_ecosystem("pond.json").to_dict()
    web["nodes"]["pike"]["switching"] = 0.5
    return {"web": web, "check": osiris.check(web, osiris.load_forcing("warming.json"))}


def _saved_figure():
    axes = osiris.plot_fan(_pond(), ["roach"], units="state", below=0.5)
    return osiris.save_figure(axes, "out.png", True, dpi=50).name


CALLS = {
    "run and open_run": _stored_run,
    "load_ecosystem and check": _edited_ecosystem,
    "load_forcing": lambda: osiris.load_forcing("warming.json").to_dict(),
    "plot_fan and save_figure": _saved_figure,
    "sweep": lambda: osiris.sweep("pond.json", ["warming.json"], None, synergy=[0, 0.5], members=2).state,
    "export members": lambda: osiris.export(_pond(), "out.csv", members=True),
    "export risk": lambda: osiris.export(_pond(), "out.csv", risk=True, below=0.7, quantiles=[0.5]),
    "export errors": lambda: osiris.export(_pond(), "out.csv", errors=True, quantiles=[0.5]),
    "interactions": lambda: osiris.interactions("pond.json", "warming.json", None, time=5, stressor=["heat", "acid"]),
    "thresholds": lambda: osiris.thresholds(_pond(), node="pike", against="roach", share=True, at=0.8, window=(3, 10)),
    "warnings": lambda: osiris.warnings("cod.csv", "cod", window=10, surrogates=0),
    "tipping": lambda: osiris.tipping(
        "meadow.json", None, vary="grazing", from_=1, to=3.2, method="scan", steps=15, years=20
    )["points"],
    "calibrate": lambda: list(
        osiris.calibrate("fishery.json", None, data="survey.csv", sigma=(0.05, 0.05), scale=["cod"], samples=100)[
            "parameters"
        ]
    ),
}
