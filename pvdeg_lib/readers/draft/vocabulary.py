"""What headers call our columns: in pvlib, RdTools and PVDAQ, and in four languages."""

import re
import unicodedata

_POWER = (
    r"power|leistung|puissance|potencia|\bp\b|\b[kmh]?w(ac|dc)?\b|watts?\b|\bp(ac|dc|mp)\b|\bpv\b"
)
_ENERGY = r"energ|ertrag|yield|produ|erzeug|genera|\b[km]?wh\b|zahler|einspeis|\be (day|total)\b"
_LIGHT = (
    r"irr|strahl|rayonn|ensoleil|radia|insol|eclair|pyrano|\bsun\b|w m2|\b(poa|gti|ghi|gpoa)\b"
    r"|^g (m|h ?)\d"  # Meteocontrol's G_M1 is in the modules' plane, and G_H1 horizontal
)
_HEAT = r"temp|\bt ?(amb\w*|air|mod|module|cell|c|m|a)\b|\bmodt\b|\bdeg [cf]\b|^t (m|u ?)\d"
_DC = r"\b[pviw]?dc\b|\b[pvi]?mpp?\b|input|\bcc\b|\bpv\b|string|array"
_AC = r"\b[pviw]?ac\b|grid|netz|\bca\b|meter|reseau"
_HORIZONTAL = r"\bghi\b|horiz|globalstrahl|\bsun 2\b|^g h ?\d"
_PLANE = r"\b(poa|gti|gpoa)\b|plane|tilt|geneigt|modul|inclin|ebene|^g m\d"
_AIR = r"amb|\bt?air\b|aire|umgebung|aussen|luft|exter|outdoor|outside|dry ?bulb"
_AIR += r"|\bta\b|temp [fc]$|^t u ?\d"
_MODULE = r"mod|panel|panneau|\bcell|zelle|back|\bbom\b|\btc\b|\btm\b|celula|^t m\d"
NOT_PRODUCTION = (
    r"factor|faktor|facteur|reac|blind|appar|schein|\bk?va(r|rac)?\b|consum|consom|verbrauch|bezug"
    r"|import|\bin$|\bload|batter|expect|limit|\brated|nominal|\bratio|specific|spezif|forecast|model"
)
_DEVICE = r"inv|wechselr|onduleur|logger|cjc|ref ?cell|internal|heat ?sink|cabinet|batter|coeff"

# By our name: the patterns that a header must all match, one that it must not, and one that
# makes it the better of two. The first entry that fits a header takes it.
ENTRIES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "performance_index": ((r"^(pr|pi)\b|perf\w* (ratio|index)|normali[sz]ed",), "", ""),
    "power_limit": (
        (r"set ?point|sollwert|curtail|abregel|(power|export|grid|active|\bp) limit",),
        r"volt|reac|factor|temp|angle|track|flag|status|loss|\b[km]?wh\b",
        "",
    ),
    "tracker_angle": ((r"track|nachfuhr", r"angle|winkel|position|theta|rotat"), "target|set", ""),
    "rain": ((r"rain\b|rainfall|precip|regen|niederschlag|pluie|lluvia",), "water|prob", ""),
    "i_sc": ((r"\bi ?[sc]c\b|short ?circuit|kurzschluss",), "", ""),
    "v_oc": ((r"\b[vu] ?(oc|co)\b|open ?circuit|leerlauf",), "", ""),
    "r_sc": ((r"\br ?s[ch]\b",), "", ""),
    "r_oc": ((r"\br ?oc\b",), "", ""),
    "wind_speed": ((r"wind|\bvent\b|viento|\bws\b|wspd",), r"dir|richt|gust|rafale|chill", ""),
    "temp_air": ((_HEAT, _AIR), f"{_DEVICE}|{_MODULE}", "amb|air"),
    "temp_module": ((_HEAT,), f"{_DEVICE}|dew", _MODULE),
    "poa_rear": ((_LIGHT, r"rear|back|ruck|arriere|trasera"), "temp", ""),
    "ghi": ((_LIGHT + "|horiz", _HORIZONTAL), r"clear|diff|\bpoa\b", ""),
    "poa_global": ((_LIGHT,), r"clear|diff|direct|\bd[nh]i\b|rear|back", _PLANE),
    "energy": (
        (_ENERGY,),
        f"{NOT_PRODUCTION}|power|leistung|puissance|potencia|\\b[km]?w\\b",
        "tot|gesamt|meter",
    ),
    "pdc": (
        (_POWER + r"|^inv\w*( \d+)? dc$", _DC),
        f"{NOT_PRODUCTION}|{_AC}|volt|curr|\\bpv\\b",
        "tot",
    ),
    "v_mp": ((r"volt|spannung|tension|\b[vu](dc|mpp?)?\b", _DC), f"{_AC}|half", ""),
    "i_mp": ((r"curr|strom|courant|corriente|\bi(dc|mpp?)?\b", _DC), f"{_AC}|half", ""),
    "pac": (
        (_POWER + r"|produ|output|erzeug|genera|^inv\w*( \d+)? ac$",),
        f"{NOT_PRODUCTION}|volt|curr",
        f"{_AC}|tot|gesamt",
    ),
    "v": ((r"^(v|u|volts?|voltage|spannung|tension)( v)?$",), "", ""),
    "i": ((r"^(i|amps?|current|strom|courant|corriente)( a)?$",), "", ""),
    "curve": ((r"curve|sweep|trace|kennlinie|courbe|curva",), "", ""),
    "age": ((r"^(age|alter|edad|years?|hours|days|months|exposure)\b",), "", ""),
}
METER = r"meter|\bpoi\b|revenue|zahler|compteur|grid|netz|\bplant\b|\bsite\b|total|gesamt|\bsum"
"""What the plant's own power is called, beside its inverters'."""
INVERTER = r"\binv|wechselr|\bwr\b|onduleur|device|\bpcs\b"
ONE_INVERTER = rf"({INVERTER})[a-z]*( \d+| [a-z])+"
"""A header that names an inverter and no quantity."""
LABELS = r"member|name|nom|system|site|plant|inverter|anlage|unit|modul|serial|sample|\bid\b"
"""What a column that tells systems or modules apart is called."""

FLOWS = {
    "own use": r"self ?(consum|use)|direct ?(consum|use)|eigenverbrauch|direktverbrauch|autoconsom?"
    r"|(solar|pv) to (home|house|load)",
    "charge": r"(solar|pv) to (batter|powerwall)|batter\w* (charge\b|charging|ladung)"
    r"|batterieladung|to (batter|powerwall)",
    "export": r"export|feed ?in|\bfed\b|to (the )?grid|einspeis|injec|vertido|excedente",
    "other": r"import|from (the )?grid|bezug|\bhome\b|house|haus|\bload|consum|consom|verbrauch"
    r"|batter|powerwall|storage|speicher|akku",
    "array": r"solar|\bpv\b|produ|genera|erzeug|ertrag|yield|photovolt",
    "grid": r"\b(grid|netz|reseau|red|net)\b",
}
"""A home's flows of power or energy. The first that fits a header takes it."""


def flow(header: str) -> str | None:
    """Which of ``FLOWS`` a header names, if any."""
    return next(
        (name for name, pattern in FLOWS.items() if re.search(pattern, words(header))), None
    )


def words(header: str) -> str:
    """A header as lower-case words without accents: "Sys1Wac_Avg" is "sys 1 wac avg"."""
    text = re.sub(
        r"(?i)\b([km] ?)?wh?\b",
        lambda unit: unit[0].lower().replace(" ", ""),
        header.replace("_", " "),
    )
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    text = unicodedata.normalize("NFKD", text.casefold().replace("°", " deg "))
    text = re.sub(
        r"(?<=[a-ln-z])(?=\d)|(?<=\d)(?=[a-z])", " ", text.encode("ascii", "ignore").decode()
    )
    return " ".join(re.findall(r"[a-z0-9]+", text))


def recognise(header: str) -> tuple[str, int] | None:
    """Our name for a header, and how sure that is from 1 to 3."""
    if (own := header.strip().lower()) in (*ENTRIES, "energy_counter"):
        return own, 3
    # In "Station 1 (POA and GHI), Sun" the last part is the measurement.
    for text in map(words, (header.rpartition(", ")[2], header)):
        for ours, (required, barred, better) in ENTRIES.items():
            if all(re.search(p, text) for p in required) and not (
                barred and re.search(barred, text)
            ):
                preferred = bool(better) and re.search(better, words(header))
                return ours, 2 if preferred else 1
    return None
