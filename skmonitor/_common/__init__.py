"""What every package may use: types, checks of arguments, warnings and small helpers."""

from .._incidents import for_json as plain
from .._validation import check_choice, check_integer, check_number
from .._warnings import MonitorWarning
from ._caching import cached_property
from ._immutable import Immutable
from ._parameters import default_parameters
from ._parts import parts_of
from ._skips import Skips
from ._text import feature_text, level_text, shortened
from ._typing import NEVER, Floats, Integers, Name, Seed
from ._warnings import first_few, silenced, warn

__all__ = [
    "NEVER",
    "Floats",
    "Immutable",
    "Integers",
    "MonitorWarning",
    "Name",
    "Seed",
    "Skips",
    "cached_property",
    "check_choice",
    "check_integer",
    "check_number",
    "default_parameters",
    "feature_text",
    "first_few",
    "level_text",
    "parts_of",
    "plain",
    "shortened",
    "silenced",
    "warn",
]
