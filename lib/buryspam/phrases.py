"""Figures, times and paths as a sentence has them."""

from .settings.locations import home

HOUR, DAY, WEEK = 3600, 86_400, 7 * 86_400
_UNITS = (("day", DAY), ("hour", HOUR), ("minute", 60))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    unit, length = next(((unit, length) for unit, length in _UNITS if seconds >= length), ("second", 1))
    return counted(max(int(seconds // length), 0), unit)


def short_path(path: str) -> str:
    directory = home().rstrip("/") + "/"
    return "~/" + path.removeprefix(directory) if path.startswith(directory) and directory != "/" else path
