"""The methods. A method sees tokens and counts, never mail or SQL."""

from importlib import import_module

from ..settings import Settings
from .base import Method

_CLASSES = {
    "craig": "craig.Craig",
    "blend": "blend.Blend",
    "graham": "graham.Graham",
    "obied": "graham.Obied",
    "features": "features.Features",
    "bool-nb": "naive_bayes.BooleanBayes",
    "tf-nb": "naive_bayes.FrequencyBayes",
}


def method_named(name: str, settings: Settings) -> Method:
    """Imports only the one that is wanted."""
    module, _, class_name = _CLASSES[name].partition(".")
    method: Method = getattr(import_module(f".{module}", __name__), class_name)(settings)
    return method
