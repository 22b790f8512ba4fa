"""What each place in an ecosystem may hold. It comes from the schema, so a new field or type needs nothing here."""

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any

from osiris.schema.ecosystem import Ecosystem
from osiris.schema.web.traits import KINDS

Json = dict[str, Any]


class Shape:
    """The forms that a value may take, each a piece of JSON Schema."""

    def __init__(self, schemas: Iterable[Any], definitions: Json) -> None:
        self._definitions = definitions
        self._given: list[Json] = [{} if schema is True else schema for schema in schemas]
        self.forms = [form for schema in self._given for form in self._alternatives(schema)]
        self.models = [form for form in self.forms if "properties" in form]
        self.kinds = {form.get("type", "uncertain" if "$anchorRef" in form else "any") for form in self.forms}
        """JSON's names for them, with "uncertain" and "any"."""
        self.choices: list[str] = [choice for form in self.forms for choice in _choices(form)]

    def _alternatives(self, schema: Json) -> Iterator[Json]:
        if "$ref" in schema:
            yield from self._alternatives(self._definitions[schema["$ref"].rpartition("/")[2]])
        elif branches := schema.get("anyOf", schema.get("oneOf")):
            for branch in branches:
                yield from self._alternatives(branch)
        elif schema.get("type") != "null":
            yield schema

    def _of(self, schemas: list[Any]) -> "Shape":
        return Shape(schemas, self._definitions)

    def __or__(self, other: "Shape") -> "Shape":
        return self._of(self.forms + other.forms)

    @cached_property
    def meaning(self) -> str:
        """Its description, if its forms agree on one."""
        texts = {" ".join(schema.get("description", "").split()) for schema in self._given}
        return texts.pop() if len(texts) == 1 else ""

    @cached_property
    def fields(self) -> dict[str, "Shape"]:
        names = dict.fromkeys(name for model in self.models for name in model["properties"])
        return {n: self._of([m["properties"][n] for m in self.models if n in m["properties"]]) for n in names}

    @cached_property
    def required(self) -> list[str]:
        """The fields that any of its forms needs."""
        return list(dict.fromkeys(name for model in self.models for name in model.get("required", ())))

    @cached_property
    def types(self) -> dict[str, "Shape"]:
        """Its forms, if a field `type` tells them apart."""
        return {name: self._of([m]) for m in self.models for name in _choices(m["properties"].get("type", {}))}

    @cached_property
    def entry(self) -> "Shape | None":
        """Of the values, if it may be a mapping from the user's own names."""
        mappings = [form for form in self.forms if form.get("type") == "object" and "properties" not in form]
        return self._of([form.get("additionalProperties", True) for form in mappings]) if mappings else None

    @cached_property
    def item(self) -> "Shape | None":
        """Of the items, if it may be a list."""
        lists = [form for form in self.forms if form.get("type") == "array"]
        items = [item for form in lists for item in form.get("prefixItems", [form.get("items", True)])]
        return self._of(items) if lists else None

    @cached_property
    def has_parts(self) -> bool:
        return bool(self.models or self.entry or self.item)

    @cached_property
    def is_number(self) -> bool:
        return bool(self.kinds & {"number", "integer", "any"})

    def narrowed(self, value: Json) -> "Shape":
        """To the form that the value's `type` names."""
        return self.types.get(value["type"], self) if isinstance(value.get("type"), str) else self

    def in_order(self, fields: Iterable[str]) -> list[str]:
        """As people write them: the type, what is needed, and then the rest."""
        return sorted(fields, key=lambda field: (field != "type", field not in self.required) if self.models else ())

    def ordered(self, value: Any) -> Any:
        """A copy, with the fields of each object in that order."""
        if isinstance(value, list) and self.item:
            return [self.item.ordered(item) for item in value]
        if not isinstance(value, dict) or not (self.models or self.entry):
            return value
        form = self.narrowed(value)
        return {key: (form.part(key) or self).ordered(value[key]) for key in form.in_order(value)}

    def part(self, key: str | int) -> "Shape | None":
        return self.item if isinstance(key, int) else self.fields.get(key, self.entry)


def _choices(form: Json) -> list[str]:
    return [choice for choice in form.get("enum", [form.get("const")]) if isinstance(choice, str)]


def ecosystem_shape() -> Shape:
    return _shape(len(KINDS))


@lru_cache(maxsize=1)
def _shape(kinds: int) -> Shape:
    """It is made again when a new kind of node, link or curve has been defined."""
    schema = Ecosystem.model_json_schema()
    return Shape([schema], schema["$defs"])


def collections() -> dict[str, Shape]:
    """The ecosystem's lists and mappings of objects, each of which has a sheet, with the shape of a row."""
    rows = {name: shape.entry or shape.item for name, shape in ecosystem_shape().fields.items()}
    ordered = dict.fromkeys(["nodes", "links", *rows])
    return {name: row for name in ordered if (row := rows[name]) and row.models}


def curve_shape() -> Shape:
    curve = collections()["nodes"].fields["responses"].entry
    assert curve
    return curve


def sheet_names() -> list[str]:
    return list(dict.fromkeys(["nodes", "links", "stressors", "responses", "synergy", *collections(), "ecosystem"]))


def name_column(sheet: str) -> str | None:
    """The heading of the column that names each row, if the rows have names."""
    return (
        {"nodes": "node", "stressors": "stressor", "patches": "patch"}.get(sheet, "name") if _is_named(sheet) else None
    )


def _is_named(sheet: str) -> bool:
    return ecosystem_shape().fields[sheet].entry is not None
