"""JSON Schema for editors."""

from typing import Any

from osiris.schema.base import Model
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.patch_tables import TABLES
from osiris.schema.values import DISCRETE, DISTRIBUTIONS, SAMPLES


def json_schema(model: type[Model]) -> dict[str, Any]:
    schema = _linked(model.model_json_schema())
    schema["properties"]["$schema"] = {"type": "string"}
    if model is Ecosystem:
        schema["properties"]["extends"] = {"type": "string", "description": "An ecosystem that this one changes."}
        schema["properties"]["set"] = {"type": "object", "description": "With `extends`: new values, by path."}
        for field, table in TABLES.items():
            schema["properties"][field]["anyOf"] += [table.model_json_schema(), {"type": "string"}]
        schema["anyOf"] = [{"required": schema.pop("required")}, {"required": ["extends"]}]
    schema["$defs"]["Uncertain"] = {
        "type": "object",
        "description": "A distribution, truncated to the field's valid range.",
        "oneOf": [{"required": [kind]} for kind in (*DISTRIBUTIONS, SAMPLES, DISCRETE)],
        "additionalProperties": False,
        "properties": {"description": {"type": "string"}, "source": {"type": "string"}}
        | {"draw": {"type": "string", "description": "Numbers that name the same draw rise and fall together."}}
        | {kind: {"type": "array", "items": {"type": "number"}, "minItems": 1} for kind in (SAMPLES, DISCRETE)}
        | {
            kind: {
                "description": ", ".join(names),
                "type": "array",
                "items": {"type": "number"},
                "minItems": len(names),
                "maxItems": len(names),
            }
            for kind, names in DISTRIBUTIONS.items()
        },
    }
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _linked(item: Any) -> Any:
    """Pydantic refuses a reference to a definition that it did not make, so ours is put in afterwards."""
    if isinstance(item, dict):
        return {"$ref": "#/$defs/Uncertain"} if "$anchorRef" in item else {k: _linked(v) for k, v in item.items()}
    return [_linked(part) for part in item] if isinstance(item, list) else item
