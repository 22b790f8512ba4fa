"""Telling kelvin from Celsius."""

KELVIN = 273.15


def mistaken_scale(middle: float, baseline: float) -> tuple[str, str, float] | None:
    """If values about `middle` and a baseline look like temperatures on two scales: those, and the offset between."""
    for sign, (values, stated) in {-1: ("kelvin", "Celsius"), 1: ("Celsius", "kelvin")}.items():
        celsius = (middle - KELVIN, baseline) if sign < 0 else (middle, baseline - KELVIN)
        if all(-60 <= degrees <= 50 for degrees in celsius):
            return values, stated, sign * KELVIN
    return None
