"""A pond whose fate is known: each logistic node ends at its carrying capacity, 1 + slope × heat."""

import base64
import gzip
import json
import re
from xml.etree import ElementTree

HOSTILE = ["<script>alert(1)</script>", "=1+1", "a$b_c$", "</script><img src=x onerror=alert(2)>", "_{{ 7*7 }}"]
MEMBERS = 200


def heated(slope, **fields):
    return {"type": "logistic", "r": 2, "responses": {"heat": {"type": "linear", "slope": slope}}, **fields}


def pond(**nodes):
    return {"name": "pond", "stressors": {"heat": {"baseline": 0}}, "nodes": nodes}


def heat(level, **fields):
    return {"name": f"heat {level}", "end": 30, "stressors": {"heat": {"mean": level}}, **fields}


# Under heat 1, trout end uniform on 0.2 to 0.7. A Latin hypercube puts exactly 60% of them below 0.5.
POND = pond(
    carp=heated(0.25, biomass=8, unit="t"),
    trout=heated({"uniform": [-0.8, -0.3]}, biomass=2, unit="t"),
    perch=heated(-0.356, biomass=4, unit="t"),
) | {"links": [{"type": "predation", "prey": "carp", "predator": "perch", "gain": 0, "loss": 0}]}

HOSTILE_POND = {
    "name": HOSTILE[3],
    "description": HOSTILE[0],
    "stressors": {"$heat_$": {"baseline": 0, "unit": "$<b>$"}},
    "nodes": {
        name: {
            "type": "logistic",
            "r": 2,
            "responses": {"$heat_$": {"type": "linear", "slope": {"uniform": [-1, -0.6]}}},
        }
        for name in HOSTILE
    },
    "links": [{"type": "predation", "prey": HOSTILE[0], "predator": HOSTILE[2], "gain": 0.1, "loss": 0.1}],
}
HOSTILE_FORCINGS = [
    {
        "name": name,
        "end": 5,
        "stressors": {"$heat_$": {"mean": level}},
        "events": [{"time": 1, "node": HOSTILE[0], "multiply": 0.9}],
    }
    for name, level in ((HOSTILE[0], 0.5), (HOSTILE[2], 1))
]


def data_of(page):
    packed = re.search(r'id="data">([^<]*)<', page.read_text(encoding="utf-8"))[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def texts_of(svg):
    return {item.text for item in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")}
