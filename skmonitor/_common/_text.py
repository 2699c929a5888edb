"""Users' names and levels, as sentences quote them."""

from ._typing import Name

_LONGEST_TEXT = 80


def feature_text(name: Name) -> str:
    return level_text(name) if isinstance(name, str) else f"feature {name}"


def level_text(text: str) -> str:
    return repr(shortened(text))


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 3]}..."
