"""The screens that mail is read on, and which of them a media query selects."""

import re
from typing import NamedTuple

from .lengths import length


class Screen(NamedTuple):
    width: int
    height: int
    scheme: str


SCREENS = (Screen(1280, 720, "light"), Screen(375, 667, "light"), Screen(375, 667, "dark"))
ALL_SCREENS = frozenset(SCREENS)
# What cannot be told applies on one screen only, so it may show text but cannot hide any.
IN_DOUBT = frozenset(SCREENS[-1:])


def screens_for(queries: str) -> frozenset[Screen]:
    if not queries.strip():
        return ALL_SCREENS
    return frozenset().union(*map(_screens, queries.lower().split(",")))


def _screens(query: str) -> frozenset[Screen]:
    words = re.findall(r"\([^()]*\)|[^\s(]+|\(", query)
    screens = ALL_SCREENS
    for word in words:
        if word in ("print", "speech"):
            screens = frozenset()
        elif word not in ("all", "screen", "only", "and", "not"):
            selected = _with_feature(word[1:-1]) if word.endswith(")") else None
            if selected is None:
                return screens & IN_DOUBT
            screens &= selected
    return ALL_SCREENS - screens if words[:1] == ["not"] else screens


def _with_feature(feature: str) -> frozenset[Screen] | None:
    feature = re.sub(r"^\s*(width|height)\s*([<>])=?", lambda m: f"{'max' if m[2] == '<' else 'min'}-{m[1]}:", feature)
    name, _, value = (part.strip() for part in feature.partition(":"))
    if name == "prefers-color-scheme":
        return frozenset(screen for screen in SCREENS if screen.scheme == value)
    bound, _, side = name.replace("device-", "").partition("-")
    if bound not in ("min", "max") or side not in ("width", "height") or (size := length(value)) is None:
        return None
    sign = 1 if bound == "min" else -1
    return frozenset(screen for screen in SCREENS if sign * (getattr(screen, side) - size) >= 0)
