"""Dates and times as people, spreadsheets and loggers spell them."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta

ORDERS = ("dmy", "mdy", "ymd")

# How the months start in English, German, Dutch, French, Spanish, Portuguese and Italian.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa|maer", "apr|avr|abr", "may|mai|mei|mag",
    "jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|out|ott", "nov",
    "dec|dez|dic",
)  # fmt: skip
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<![\d:]))(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?\s?m\.?)?"
    r"\s*(?:z|utc|gmt|uhr)?\s*(?:([-+])(\d\d):?(\d\d)?)?$"
)
_PACKED = re.compile(r"((?:1[6-9]|2[01])\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)?(\d\d)?z?)?")
_FILLERS = re.compile(
    r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of|at)\b|[年月日년월일]"
    r"|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*"
)
_SERIAL_ZERO, _UNIX_ZERO = datetime(1899, 12, 30), datetime(1970, 1, 1)
_SERIALS, _UNIX_SECONDS = (10_000, 80_000), (1e8, 5e9)  # 1927 to 2119, and 1973 to 2128.
_FIRST_SHORT_YEAR = 69  # As in POSIX.
_BESIDE_A_NAME = ([4], [4, 1], [4, 2], [1, 4], [2, 4], [1, 2], [2, 2])
"""The digits of the numbers that stand with a month's name."""

Reading = dict[str, datetime]
"""What a text means in each order of day, month and year in which it is a date."""


class Ambiguous(Exception):
    """Its arguments are a text, and two orders in which the dates differ."""


class Unreadable(Exception):
    """Its argument is the text that is no date."""


def parse_dates(texts: Sequence[str], order: str | None = None) -> list[datetime]:
    """All in one order, which the texts must settle unless it is given. Zones become UTC."""
    found = [readings(text) for text in texts]
    orders = [order] if order else list(ORDERS)
    for text, reading in zip(texts, found, strict=True):
        if not (orders := [each for each in orders if each in reading]):
            raise Unreadable(text)
    if not order and len(orders) > 1 and not any("-" in text[:3] for text in texts):
        orders = [each for each in orders if each != "ymd"]  # Usual with hyphens alone.
    for text, reading in zip(texts, found, strict=True):
        if others := [each for each in orders if reading[each] != reading[orders[0]]]:
            raise Ambiguous(text, orders[0], others[0])
    return [reading[orders[0]] for reading in found]


def readings(text: str) -> Reading:
    """Empty if `text` is no date."""
    bare = unicodedata.normalize("NFKD", text.strip().strip("'").casefold())
    bare = unicodedata.normalize("NFC", "".join(c for c in bare if not unicodedata.combining(c)))
    try:
        if moment := _from_number(bare):
            return dict.fromkeys(ORDERS, moment)
        rest, clock = _without_clock(bare)
    except ValueError:
        return {}
    found = {}
    for order, (year, month, day) in _calendar_days(_FILLERS.sub(" ", rest)).items():
        century = 0 if len(year) == 4 else 1900 if int(year) >= _FIRST_SHORT_YEAR else 2000
        try:
            if len(year) in (2, 4):
                found[order] = datetime(century + int(year), int(month), int(day)) + clock
        except (ValueError, OverflowError):
            continue
    return found


def is_clock(text: str) -> bool:
    """Whether it is a time of day alone."""
    return bool(_CLOCK.fullmatch(text.strip().casefold()))


def _from_number(text: str) -> datetime | None:
    """20200131, a spreadsheet's count of days, or seconds or milliseconds since 1970."""
    if packed := _PACKED.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in packed.groups())
        if 1 <= month <= 12 and 1 <= day <= 31 and hour <= 24 and year >= 1800:
            return datetime(year, month, day) + timedelta(0, 3600 * hour + 60 * minute + second)
    if not re.fullmatch(r"\d+([.,]\d+)?", text):
        return None
    number = float(text.replace(",", "."))
    if _SERIALS[0] <= number < _SERIALS[1]:
        return _SERIAL_ZERO + timedelta(seconds=round(number * 86400))
    for seconds in (number, number / 1000):
        if _UNIX_SECONDS[0] <= seconds < _UNIX_SECONDS[1]:
            return _UNIX_ZERO + timedelta(seconds=seconds)
    return None


def _without_clock(text: str) -> tuple[str, timedelta]:
    if not (found := _CLOCK.search(text)):
        return text, timedelta()
    hour, minute, second, half, sign, zone_hours, zone_minutes = found.groups()
    if int(hour) > 24 or int(minute) > 59:
        raise ValueError(text)
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    zone = (60 * int(zone_hours or 0) + int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    seconds = float((second or "0").replace(",", "."))
    since = timedelta(hours=hours, minutes=int(minute) - zone, seconds=seconds)
    return text[: found.start()], since


def _calendar_days(text: str) -> dict[str, Sequence[str]]:
    """Year, month and day in each order."""
    numbers, words = re.findall(r"[0-9]+", text), re.findall(r"[^\W\d_]+", text)
    if len(words) > 1 or any(len(number) > 4 for number in numbers):
        return {}
    if words:
        months = [str(k) for k, starts in enumerate(_MONTHS, 1) if re.match(starts, words[0])]
        if not months or [len(number) for number in numbers] not in _BESIDE_A_NAME:
            return {}
        year, day = (*numbers, "1")[:2] if len(numbers[0]) == 4 else numbers[::-1]
        return dict.fromkeys(ORDERS, (year, months[0], day))
    if len(numbers) == 2 and re.fullmatch(r"\s*(\d{4}[-/ ]\d\d?|\d\d?[-/]\d{4})\s*", text):
        return dict.fromkeys(ORDERS, (*sorted(numbers, key=len, reverse=True), "1"))
    if len(numbers) != 3:
        return {}
    a, b, c = numbers
    if len(a) == 4:
        return dict.fromkeys(ORDERS, numbers)
    return {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
