"""Describe a series: one stream of floats that is made from a feature and given to a detector."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

Name = str | int
Role = Literal["value", "missing", "code", "length", "letters", "repeats", "tag", "sum"]


@dataclass(frozen=True)
class Series:
    """One aspect of a feature, as a float for each row. NaN means that the row gives it no value.

    Attributes
    ----------
    feature : str or int
        The feature's name, or its position if the input has no names.
    role : str
        What the floats are:

        - "value": the number itself, or a category's code;
        - "missing": 1 if the feature is missing, and else 0;
        - "code": the code of a feature whose text is watched both as numbers and as categories;
        - "length": that of a text or a list;
        - "letters": a text's share of ASCII letters;
        - "repeats": 1 if a text has come lately, and else 0;
        - "tag": the code of one of a list's tags;
        - "sum": how many of the table's 0/1 features are 1.
    is_category : bool
        Whether the floats are codes, whose order means nothing.
    line : int
        The line of a block's matrix that holds the floats. A "missing" series has none of its own,
        and is 1 where this line is NaN.
    label : callable
        For a category, it returns the text of a code, or None if that is not known. A second
        argument asks for the answer as of that position.
    are_days : bool
        Whether the floats count days from 1970.
    members : tuple
        For a "sum", the features that it adds up. `feature` is the first of them.
    """

    feature: Name
    role: Role
    is_category: bool = field(compare=False)
    line: int = field(compare=False)
    label: Callable[..., str | None] | None = field(default=None, compare=False, repr=False)
    are_days: bool = field(default=False, compare=False)
    members: tuple[Name, ...] = field(default=(), compare=False)
