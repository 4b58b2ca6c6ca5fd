"""The units that each kind of column may have. The first of each kind is the library's own."""

import re
from typing import Any, NamedTuple

YEAR_DAYS = 365.25
"""The length of a year [days], in every rate."""


class Unit(NamedTuple):
    """The value in the library's unit is ``scale * value + offset``."""

    scale: float
    offset: float = 0.0

    def convert(self, values: Any) -> Any:
        return self.scale * values + self.offset


_ENERGY = {"Wh": Unit(1), "kWh": Unit(1e3), "MWh": Unit(1e6), "J": Unit(1 / 3600)}
UNITS: dict[str, dict[str, Unit]] = {
    "power": {"W": Unit(1), "kW": Unit(1e3), "MW": Unit(1e6), "hW": Unit(100)},
    "energy": _ENERGY,
    "voltage": {"V": Unit(1), "mV": Unit(1e-3), "kV": Unit(1e3)},
    "current": {"A": Unit(1), "mA": Unit(1e-3), "kA": Unit(1e3)},
    # The last three are sums over the row's interval, which the reader divides by its length.
    "irradiance": {
        "W/m2": Unit(1),
        "kW/m2": Unit(1e3),
        "Wh/m2": Unit(1),
        "kWh/m2": Unit(1e3),
        "MJ/m2": Unit(1e6 / 3600),
    },
    "temperature": {"degC": Unit(1), "degF": Unit(5 / 9, -160 / 9), "K": Unit(1, -273.15)},
    "speed": {"m/s": Unit(1), "mph": Unit(0.44704), "km/h": Unit(1 / 3.6), "kn": Unit(1852 / 3600)},
    "resistance": {"ohm": Unit(1), "kohm": Unit(1e3)},
    "duration": {
        "years": Unit(1),
        "months": Unit(1 / 12),
        "days": Unit(1 / YEAR_DAYS),
        "hours": Unit(1 / (24 * YEAR_DAYS)),
    },
    "depth": {"mm": Unit(1), "cm": Unit(10), "in": Unit(25.4)},
    "number": {},
    "text": {},
}
INSOLATION = ("Wh/m2", "kWh/m2", "MJ/m2")

_SPELLINGS = {
    "c": "degc", "celsius": "degc", "f": "degf", "fahrenheit": "degf", "kelvin": "k",
    "watt": "w", "watts": "w", "kilowatts": "kw", "volt": "v", "volts": "v", "amps": "a",
    "kph": "km/h", "kmh": "km/h", "knots": "kn", "ms-1": "m/s", "wm-2": "w/m2", "wm2": "w/m2",
    "watts/m2": "w/m2", "ohms": "ohm", "ω": "ohm", "h": "hours", "d": "days", "yr": "years",
}  # fmt: skip


def unit_name(kind: str, text: str) -> str | None:
    """Our name for a unit as people write it ("°F", "W/m²", "KWH"), if it is one of ``kind``."""
    if text.strip() in ("mW", "mWh"):  # milli must not pass for mega
        return None
    key = re.sub(r"[\s^]", "", text).replace("²", "2").lower()
    key = re.sub(r"^(°|º|degrees?)", "deg", key)
    key = _SPELLINGS.get(key, key)
    return next((name for name in UNITS[kind] if name.lower() == key), None)
