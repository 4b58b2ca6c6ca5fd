"""The units that each kind of column may have, and the values by which a unit is recognised.

The first unit of each kind is the library's own.
"""

import re
from typing import Any, NamedTuple

YEAR_DAYS = 365.25
"""The length of a year [days], in every rate."""


# Reading, drafting a system file and finding a change of unit all judge values by these.
HOTTEST = {"temp_air": 60, "temp_module": 100}  # °C; a column that passes it every year is in °F
WARMEST_DAY = 45  # °C; daily means below it are plainly in °C
WARMEST_CLIMATE = 48  # °C; a median above it is in another unit
KELVIN = (200, 400)  # a temperature between these is in kelvin, and a higher one is a code
KILOWATTS = (0.1, 2)  # irradiance that peaks between these is in kW/m2
BRIGHTEST_DAY = 700  # W/m2; no day's mean irradiance is higher
MOST_KWH = 15  # kWh/m2; no day's insolation is higher
SMALLEST_SYSTEM = 150  # W; power without a unit that peaks below it is in kW
LARGEST_PLANT = 3e9  # W; a header that implies more has the wrong unit
OF_NAMEPLATE = (0.003, 5)  # power that peaks outside these multiples of it is in another unit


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
