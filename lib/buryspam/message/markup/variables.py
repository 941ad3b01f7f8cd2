"""Custom properties, and the values that wait for them."""

import re

from .allowances import Allowances
from .properties import PENDING, Values, longhands

_LONGEST_VALUE = 400
_DEEPEST = 10
_REFERENCE = r"var\( ?(--[\w-]++) ?(?:,((?>[^()]|\([^()]*+\))*+))?\)"


def resolved(values: Values, inherited: Values, has_quirks: bool, allowances: Allowances) -> tuple[Values, Values]:
    """The values with nothing left pending, and the custom properties that are in force."""
    variables = inherited
    if own := {name: value for name, value in values.items() if name.startswith("--")}:
        allowances.spend("styling", len(inherited) // 4)
        variables = {**inherited, **own}
    final = {name: value for name, value in values.items() if name not in own}
    for name, value in final.items():
        if value.startswith(PENDING):
            written, _, value = value.removeprefix(PENDING).partition(":")
            final[name] = longhands(written, _substituted(value, variables, allowances), has_quirks).get(name, "unset")
    allowances.spend("styling", len(values) + sum(map(len, final.values())) // 2)
    return final, variables


def _substituted(value: str, variables: Values, allowances: Allowances) -> str:
    def value_of(found: re.Match[str]) -> str:
        allowances.spend("styling", 5)
        return variables.get(found[1], found[2] or "?").strip()

    for _ in range(_DEEPEST):
        if len(value) > _LONGEST_VALUE:
            break
        allowances.spend("styling", 5 + len(value))
        if "var(" not in value:
            return value
        value = re.sub(_REFERENCE, value_of, value)
    return "initial"
