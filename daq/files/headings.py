"""What a column's heading says: its unit, and what it may hold."""

import re

_UNITS = {
    *("s", "sec", "secs", "seconds", "ms", "msec", "us", "µs", "μs", "ns", "min", "h", "hr"),
    *("pa", "hpa", "kpa", "kpag", "kpaa", "mpa", "bar", "barg", "bara", "mbar"),
    *("psi", "psig", "psia", "psid", "inh2o", "mmh2o", "mmhg", "torr", "atm"),
    *("mg", "g", "kg", "lb", "lbs", "oz", "grams"),
    *("kg/s", "kg/h", "kg/hr", "kg/min", "g/s", "g/min", "t/h", "lb/s", "lb/h", "lb/min"),
    *("m/s", "ft/s", "hz", "rpm", "%", "v", "mv", "ma", "volts", "mm", "ml", "slpm"),
    *("°c", "ºc", "degc", "deg c", "°f", "degf", "deg f"),
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[{<]\s*([^()\[\]{}<>]*(?:\([ag]\))?)\s*[)\]}>]\s*")
_TIME_UNITS = {
    "millis": "ms",
    "milliseconds": "ms",
    "micros": "us",
    "minutes": "min",
    "hours": "h",
    "days": "day",
}


def is_unit(text: str) -> bool:
    return text.lower() in _UNITS


def bare_unit(text: str) -> str:
    """A cell of a units row."""
    text = text.strip()
    if match := _BRACKETED.fullmatch(text):
        text = match[2] if not match[1] else text
    text = text.replace(" ", "") if is_unit(text.replace(" ", "")) and not is_unit(text) else text
    return "" if text in ("-", "–") else re.sub(r"\s*\([ag]\)$", "", text)


def split_unit(heading: str) -> tuple[str, str]:
    """From `p (kPa)`, `p [kPa]`, `p / kPa`, `p in kPa`, `p_kpa` or `air_kg_s`."""
    if match := _BRACKETED.fullmatch(heading):
        unit = bare_unit(match[2])
        return match[1], _TIME_UNITS.get(unit.lower(), unit)
    for gap in re.finditer(r"(?:\s+in\s+|[\s_,/.-]+)", heading):
        unit = re.sub(
            r"_(?:per_)?",
            "/",
            heading[gap.end() :].lower() if "_" in heading else heading[gap.end() :],
        )
        if gap.start() and (is_unit(unit) or unit.lower() in _TIME_UNITS):
            return heading[: gap.start()], _TIME_UNITS.get(unit.lower(), unit)
    whole = heading.lower()
    return heading, _TIME_UNITS.get(whole, "s" if whole in ("seconds", "secs") else "")


def words(heading: str) -> list[str]:
    """The lower-case words of the name, without its unit."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", split_unit(heading)[0])
    return re.findall(r"[^\W\d_]+", name.lower())


def same(heading: str, wanted: str) -> bool:
    def plain(text: str) -> str:
        return re.sub(r"[\s_-]", "", text.casefold())

    return plain(wanted) in (plain(heading), plain(split_unit(heading)[0]))
