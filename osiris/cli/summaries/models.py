"""What the commands that describe a model print."""

import re
from collections.abc import Sequence
from json import dumps
from pathlib import Path

from osiris._files import readable_json
from osiris.cli.printing import Given, Result, print_table, print_written

_VERDICTS = {
    True: "The baseline is stable.",
    False: "The baseline is not stable: a small disturbance does not die away.",
    None: "The baseline is not an equilibrium: the ecosystem changes even without forcing.",
}
_ENDS = 4


def list(result: Result, given: Given) -> None:
    kinds = ("ecosystems", "forcings", "graphs", "structures")
    shipped = [(kind.removesuffix("s"), *item) for kind in kinds for item in result[kind].items()]
    print_table(
        [{"kind": k, "name": name, "description": re.split(r"(?<=\.) (?=[A-Z])", text)[0]} for k, name, text in shipped]
    )


def new(result: Result, given: Given) -> None:
    print(f"Wrote {given['output']}." if "output" in given else readable_json(result))


schema = new


def convert(result: Result, given: Given) -> None:
    new(result["ecosystem"], given)


def _few(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 8 else f"{', '.join(names[:6])} and {len(names) - 6:,} more"


def check(result: Result, given: Given) -> None:
    counts = "{nodes} nodes, {links} links, {stressors} stressors, {uncertain} uncertain numbers".format(**result)
    print(f"{result['ecosystem']} is valid: {counts}.")
    if patches := result.get("patches"):
        shares = _few([f"{name} {100 * share:.3g}%" for name, share in patches.items()])
        print(f"It has {len(patches):,} patch(es), by area {shares}, and {result['routes']:,} route(s).")
        print(f"These nodes disperse: {_few(result['dispersing'])}." if result["dispersing"] else "No node disperses.")
    if result["forcing"]:
        print(f"The forcing {result['forcing']} fits it.")
    if result["equilibrium"] is None:
        print(
            "It changes in steps or with the seasons, so its stability is not judged here. `osiris tipping` scans it."
        )
    elif result["equilibrium"] and result["stable"] is None:
        print("The baseline is at rest.")
    else:
        print(_VERDICTS[result["stable"]])
    if result.get("restless_patches"):
        print(f"These patches set numbers of their own, and are not at rest: {_few(result['restless_patches'])}.")
    if result.get("carried"):
        print(f"Currents, or baselines that differ between patches, move these at once: {_few(result['carried'])}.")
    if result.get("restless_patches") or result.get("carried"):
        print(
            "So a run drifts at first. Start it some years before the forcing acts, or compare it with an unforced one."
        )
    if result["fastest_rate"] is not None:
        print(f"Its slowest rate is {result['slowest_rate']:.3g} a year, and its fastest {result['fastest_rate']:.3g}.")
    if result["outlive_their_prey"]:
        names = ", ".join(f'"{name}"' for name in result["outlive_their_prey"])
        print(f"These consumers would outlive the loss of all their prey: {names}.")
        print(
            "Unless they feed outside the model, as on imported food, their gains should add up to more than their r."
        )
    else:
        print("No consumer would outlive the loss of all its prey.")


def parameters(result: Result, given: Given) -> None:
    rows = [
        {
            "path": path,
            "value": f"{row['value']:.10g}",
            "distribution": row["distribution"] and dumps(row["distribution"]),
        }
        for path, row in result["parameters"].items()
    ]
    print_table(rows, ["path", "value", "distribution"])


def import_(result: Result, given: Given) -> None:
    output, balance = given.get("output"), given.get("balance")
    print_table([{"file": Path(path).name, "read as": role or "not used"} for path, role in result["files"].items()])
    print()
    if result["format"] != "tables":
        if output is None and balance is None:
            print_table(result["balance"])
            print()
        print("The conversion leaves out:", *result["left_out"], sep="\n  ")
        if given.get("dynamics", "linear") == "linear":
            print(
                "For catches, separate fleets, life stages or large changes from the balance, prefer --dynamics ecosim."
            )
        print()
    ecosystem = result["ecosystem"]
    size = f"{len(ecosystem['nodes'])} nodes and {len(ecosystem.get('links', ()))} links"
    print(f"Wrote {size} to {output}." if output else f"Pass -o ECOSYSTEM.json to write its {size}.")
    if balance:
        print(f"Wrote the balance to {balance}.")


def import_series(result: Result, given: Given) -> None:
    def use(row: Result) -> str:
        return f"drives {row['drives']}" if row["drives"] else row["observes"] and f"observes {row['observes']}"

    print_table(
        [{**row, "use": use(row) or "not used"} for row in result["series"]], ["series", "type", "values", "use"]
    )
    forcing = result["forcing"]
    for name, flag, content in (
        (
            "output",
            "-o FORCING.json",
            f"{len(forcing['stressors'])} stressors for {forcing['start']} to {forcing['end'] - 1}",
        ),
        ("observed", "--observed TABLE.csv", f"{len(result['observations']):,} observations"),
    ):
        print(f"Wrote {content} to {given[name]}." if given.get(name) else f"Pass {flag} to write the {content}.")


def series(result: Result, given: Given) -> None:
    time, value = result["time"], result["value"]
    period = f"; each value stands for a {result['period']}, and lies at its middle" if result["period"] else ""
    digits = 6 if 0 < result["interval"] < 0.002 else 4
    facts = {
        "Column": result["column"]
        + (f", in {result['unit']}" if (result["unit"] or "") not in result["column"] else ""),
        "Where": ", ".join(f"{name}={level}" for name, level in result["where"].items()),
        "Times": f"from {result['time_from']}{period}",
        "Span": f"{time[0]:.{digits}f} to {time[-1]:.{digits}f}",
        "Values": f"{len(value)}, from {min(value):.6g} to {max(value):.6g}, with mean {sum(value) / len(value):.6g}",
        "Flaws": f"missing values {result['missing']}, repeated times {result['repeated']}, gaps {len(result['gaps'])}",
    }
    if "seasons" in result:
        months = ", ".join(f"{departure:.4g}" for departure in result["seasons"])
        facts["Seasons"] = f'"baseline": {result["yearly_mean"]:.6g}, "seasons": [{months}]'
    print("\n".join(f"{name:<8}{fact}" for name, fact in facts.items() if fact), end="\n\n")
    extras = [name for name in ("count", "sd", "shape") if name in result]
    rows = [
        {"time": f"{time[i]:.{digits}f}", "value": f"{value[i]:.8g}", **{name: result[name][i] for name in extras}}
        for i in range(len(time))
        if i < _ENDS or i >= len(time) - _ENDS
    ]
    if len(time) > len(rows):
        rows.insert(_ENDS, {"time": "..."})
    print_table(rows)
    print_written(given)


def mar(result: Result, given: Given) -> None:
    titles = {"alpha": "Interaction coefficients α", "mar": "MAR matrix less the identity, at the mean abundances"}
    for key, title in titles.items():
        print(f"{title} (the row responds to the column):")
        rows = zip(result["taxa"], result[key], strict=True)
        print_table([{"": name, **dict(zip(result["taxa"], row, strict=True))} for name, row in rows])
    print_written(given)
