"""Write `recorded/` from the first release, commit e5bf341:

    git worktree add ../release e5bf341
    python tests/release/record_release.py ../release

Run it only after adding a case. When a test here fails, mend the code and leave the record as it is.
"""

import argparse
import inspect
import json
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
# It needs a cluster.
UNUSED_FLAGS = {"--scheduler"}


def compact(value, indent=0):
    """JSON in which whatever fits on a line stands on one."""
    line = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    if len(line) <= 200 or not isinstance(value, dict | list):
        return line
    if isinstance(value, list):
        if not isinstance(value[0], dict | list):
            return line
        parts, ends = [compact(item, indent + 1) for item in value], "[]"
    else:
        parts, ends = [f"{compact(key)}:{compact(item, indent + 1)}" for key, item in value.items()], "{}"
    lines = parts[:1]
    for part in parts[1:]:
        if indent and "\n" not in lines[-1] + part and len(lines[-1] + part) < 120:
            lines[-1] += f",{part}"
        else:
            lines.append(part)
    margin = "\n" + " " * (indent + 1)
    return ends[0] + margin + f",{margin}".join(lines) + ends[1]


def write(name, value):
    (HERE / "recorded" / f"{name}.json").write_text(compact(value) + "\n", encoding="utf-8")


def names():
    from release_interface import attributes_of, examples, parameters_of

    import osiris

    public = {name: getattr(osiris, name) for name in osiris.__all__}
    return {
        "all": osiris.__all__,
        "functions": {name: parameters_of(item) for name, item in public.items() if inspect.isfunction(item)},
        "classes": {name: attributes_of(instance) for name, instance in examples().items()},
        "exceptions": {
            name: [base.__name__ for base in item.__mro__[1:]]
            for name, item in public.items()
            if inspect.isclass(item) and issubclass(item, BaseException)
        },
    }


def commands():
    """Each argument and flag, by its spellings. It takes one value unless `values` says otherwise."""
    import typer

    from osiris.cli import app

    def described(parameter):
        flag = getattr(parameter, "is_flag", False)
        facts = {
            "values": 0 if flag else parameter.nargs,
            "repeatable": parameter.multiple,
            "required": parameter.required,
            "default": None if flag or parameter.required else parameter.default,
        }
        usual = {"values": 1, "repeatable": False, "required": False, "default": None}
        return {key: value for key, value in facts.items() if value != usual[key]}

    return {
        name: {" ".join(parameter.opts + parameter.secondary_opts): described(parameter) for parameter in item.params}
        for name, item in typer.main.get_command(app).commands.items()
    }


def gaps(flags, cases):
    """Only a case shows that a flag reaches the result, may be repeated, and may be left out."""
    for command, parameters in flags.items():
        lines = [case.arguments for case in cases.values() if case.arguments[0] == command]
        for spellings, facts in parameters.items():
            if not spellings.startswith("-") or spellings in {"--json", *UNUSED_FLAGS}:
                continue
            uses = [sum(map(line.count, spellings.split())) for line in lines]
            if max(uses) < 1 + facts.get("repeatable", False):
                yield f"no case uses or repeats {command} {spellings}"
            if min(uses) and not facts.get("required") and (command, spellings) != ("sensitivity", "--node"):
                yield f"no case leaves out {command} {spellings}"


def results():
    from release_cases import CALLS, CASES
    from release_results import observe_call, observe_command, record_of

    commands, calls = {}, {}
    for name, case in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            found = observe_command(case.arguments, folder)
        if name == "list":
            found["result"] = {kind: dict.fromkeys(named, "$any") for kind, named in found["result"].items()}
        if name.startswith("schema"):
            # formats.json holds the rest.
            outline = {
                "$schema": found["result"]["$schema"],
                "properties": dict.fromkeys(found["result"]["properties"], "$any"),
            }
            found = {"result": outline, "files": dict.fromkeys(found["files"], outline)}
        commands[name] = record_of(found, case.rtol, 40 if "readme" in name else 12 if name.startswith("run") else 4)
    for name, call in CALLS.items():
        with tempfile.TemporaryDirectory() as folder:
            calls[name] = record_of(observe_call(call, folder), 1e-6, 4)
    return commands, calls


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("release", type=Path, help="a checkout of the release")
    release = parser.parse_args().release.resolve()
    if release == HERE.parents[1] or (release / "tests" / "release").exists():
        parser.error(f"{release} is later than the release. Give a checkout of commit e5bf341.")
    sys.path[:0] = [str(release), str(HERE.parent / "models")]
    import osiris

    if Path(osiris.__file__).resolve().parents[1] != release:
        parser.error(f"{release} holds no OSIRIS. Give a checkout of commit e5bf341.")
    from release_cases import CASES
    from release_interface import objects_of

    flags = commands()
    if missing := list(gaps(flags, CASES)):
        parser.error("\n".join(missing))
    write("names", names())
    write("formats", {kind: objects_of(osiris.schema(kind)) for kind in ("ecosystem", "forcing")})
    write("flags", flags)
    for name, found in zip(("commands", "calls"), results(), strict=True):
        write(name, found)


if __name__ == "__main__":
    main()
