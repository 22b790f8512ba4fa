"""What the commands that make or read a run print."""

from typing import Any

from osiris.cli.printing import Given, Result, print_columns, print_table, print_written


def run(result: Result, given: Given) -> None:
    scenarios = f"{len(result['scenarios'])} scenarios of " if result["scenarios"] else ""
    failed = f"; {result['failed']:,} failed" if result["failed"] else ""
    failed += (
        f"; {result['kept']:,} kept and {result['rejected']:,} rejected by the burn-in" if "kept" in result else ""
    )
    kind = "outputs" if any(name.endswith(".landings") or "@" in name for name in result["nodes"]) else "nodes"
    print(
        f"Wrote {result['output']}: {scenarios}{result['members']:,} member(s), {len(result['nodes'])} {kind}, "
        f"years {result['start']:g} to {result['end']:g}{failed}."
    )
    if result.get("report"):
        print(f"Wrote {result['report']}: open it in a browser.")


sweep = repeat = run


def export(result: Result, given: Given) -> None:
    failed = f" They leave out {result['failed']:,} member(s) that failed." if result["failed"] else ""
    print(f"Wrote {result['output']}: {result['rows']:,} rows.{failed}")


def report(result: Result, given: Given) -> None:
    opening = f"Under {result['scenario']}:\n" if result["scenario"] else ""
    print(f"{opening}{result['findings'][0]}\nWrote {result['output']}.")


def _explain_failed(result: Result) -> None:
    if result["failed"]:
        print("Each row leaves out the members that failed.")


def shifts(result: Result, given: Given) -> None:
    print(f"Shifts to {result['shift']} ({result['measure']}), with 95% intervals, and the years that they take.")
    columns = "scenario members shifted returned probability low high years_mean years_q05 years_q50 years_q95"
    print_columns(result["scenarios"], columns + " failed" * bool(result["failed"]))
    _explain_failed(result)
    print_written(given)


def thresholds(result: Result, given: Given) -> None:
    subject = given["node"] if result["shift"] is None else f"the probability of {result['shift']}"
    print(f"Where {subject} is {result['at']:g} ({result['measure']}), with 95% intervals.")
    print_columns(result["fits"], "scenario against members threshold low high slope explained failed note")
    _explain_failed(result)
    print_written(given)


def components(result: Result, given: Given) -> None:
    names = [f"PC{index + 1} ({share:.0%})" for index, share in enumerate(result["explained"])]
    print(f"Loadings, and shares of the variance ({result['measure']}).")
    print_table(
        [
            {"node": name, "mean": row["mean"], "sd": row["sd"]}
            | {column: f"{round(value, 3) + 0.0:.3f}" for column, value in zip(names, row["loadings"], strict=True)}
            for name, row in result["nodes"].items()
        ]
    )
    print_written(given, "scores", "output", "plot", "report")


def yields(result: Any, given: Given) -> None:
    (first, last), node, effort = result["window"], result["node"], result["stressor"]
    print(f"The highest yearly catch of {node}, years {first:g} to {last:g}, and the {effort} that gives it.")
    rows = [names | curve | {"model": names["model"].replace("_", " ")} for names, curve in result._curves()]
    print_columns(rows, "scenario model yield se effort effort_95")
    if result["failed"]:
        print(f"{result['failed']:,} member(s) failed, and are left out.")
    print_written(given)
