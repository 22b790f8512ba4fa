"""Describe the Python names and the file formats, and compare a description with a later version's."""

import inspect
import json

import pydantic

import osiris


def parameters_of(function):
    """In order, each parameter's kind and, if it has one, its default."""
    return {
        name: [parameter.kind.name.lower()]
        + ([] if parameter.default is parameter.empty else [json.loads(json.dumps(parameter.default, default=repr))])
        for name, parameter in inspect.signature(function).parameters.items()
    }


def parameter_departures(old, new):
    for position, (name, (kind, *default)) in enumerate(old.items()):
        if name not in new:
            yield f"{name}: is gone"
            continue
        new_kind, *new_default = new[name]
        if new_kind not in (kind, "positional_or_keyword"):
            yield f"{name}: was {kind}, and is {new_kind}"
        if kind != "keyword_only" and list(new).index(name) != position:
            yield f"{name}: has left position {position}"
        if default and not _same(default, new_default):
            yield f"{name}: its default was {default}, and is {new_default}"
    for name, (kind, *default) in new.items():
        if name not in old and not default and not kind.startswith("var_"):
            yield f"{name}: is new, and has no default"


def _same(old, new):
    return old == new and [isinstance(item, bool) for item in old] == [isinstance(item, bool) for item in new]


def examples():
    web = {"nodes": {"cod": {"type": "logistic", "r": 1}}}
    return {
        "Ecosystem": osiris.load_ecosystem(web),
        "Forcing": osiris.load_forcing({"end": 1}),
        "Run": osiris.run(web, {"end": 1}),
    }


def attributes_of(instance):
    """Each public attribute that is OSIRIS's own, with its parameters if it is a method."""
    names = [name for name in dir(instance) if not name.startswith("_") and name not in dir(pydantic.BaseModel)]
    found = {name: getattr(instance, name) for name in names}
    return {name: parameters_of(value) if inspect.ismethod(value) else None for name, value in found.items()}


def objects_of(schema):
    """For each object of a JSON Schema, and each of its fields: what it takes, and its default or that it is needed."""

    def forms(part):
        if "$ref" in part:
            name = part["$ref"].rpartition("/")[2]
            target = schema["$defs"][name]
            return [f"#{name}"] if "properties" in target else forms(target)
        if choices := part.get("anyOf") or part.get("oneOf"):
            return [form for choice in choices for form in forms(choice)]
        if "const" in part or "enum" in part:
            return [json.dumps(value) for value in part.get("enum") or [part["const"]]]
        if items := part.get("prefixItems") or ([part["items"]] if part.get("items") else []):
            return [f"list of {form}" for item in items for form in forms(item)]
        if isinstance(part.get("additionalProperties"), dict):
            return [f"map of {form}" for form in forms(part["additionalProperties"])]
        return [part.get("type", "anything")]

    def fields(part):
        return {
            name: {"takes": list(dict.fromkeys(forms(field)))}
            | ({"default": field["default"]} if "default" in field else {})
            | ({"required": True} if name in part.get("required", ()) else {})
            for name, field in part["properties"].items()
        }

    parts = {"file": schema} | schema["$defs"]
    return {name: fields(part) for name, part in parts.items() if "properties" in part}


def format_departures(old, new, old_name="file", new_name="file", within=()):
    """Objects are paired by their place in a file and their `type`, so the names of definitions are free to change."""
    if (old_name, new_name) in within:
        return
    within, before, after = (*within, (old_name, new_name)), old[old_name], new[new_name]
    for name, field in after.items():
        if field.get("required") and not before.get(name, {}).get("required"):
            yield f"{old_name}.{name}: has become required"
    for name, field in before.items():
        if name not in after:
            yield f"{old_name}.{name}: is gone"
            continue
        if "default" in field and not _same([field["default"]], [after[name].get("default", "none")]):
            yield f"{old_name}.{name}: its default was {field['default']}, and is {after[name].get('default', 'none')}"
        for form in field["takes"]:
            container, _, target = form.partition("#")
            if not target and form in after[name]["takes"]:
                continue
            others = [other.partition("#") for other in after[name]["takes"]]
            heirs = [
                list(format_departures(old, new, target, heir, within))
                for held_in, _, heir in others
                if target and heir and held_in == container and _types(old[target]) <= _types(new[heir])
            ]
            yield from min(heirs, key=len, default=[f"{old_name}.{name}: no longer takes {form}"])


def _types(fields):
    return set(fields.get("type", {}).get("takes", ()))
