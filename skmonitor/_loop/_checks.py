"""Refuse rows that a monitor cannot watch with its parameters, before any is consumed."""

from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np

from .._arrivals import VOLUME
from .._columns import Block, Reader
from .._series import Name
from .._validation import check_feature
from ._plan import check_groups, choose_groups

if TYPE_CHECKING:
    from ._stream import Stream


def check_rows(stream: "Stream", reader: Reader, block: Block, n_to_learn: float) -> None:
    """Refuse rows that the monitor cannot watch, or whose features its parameters do not fit.

    `reader` has read the block. The first learning sample ends `n_to_learn` rows into it, if it has
    so many.
    """
    series, settings, history = reader.series, stream.settings, stream.history
    has_categories = any(each.is_category for each in series)
    if settings.of_mean and (has_categories or np.isinf(block.values).any()):
        raise ValueError(
            "MeanChangeMonitor takes finite numbers only. Use CDFChangeMonitor for categories "
            "and infinite values."
        )
    if stream.is_learned:
        return
    if settings.by is not None and block.values.size:
        _check_by(settings.by, reader, is_sample_whole=block.values.shape[1] >= n_to_learn)
    if settings.volume and block.values.size:
        _check_volume(reader, is_sample_whole=block.values.shape[1] >= n_to_learn)
    if isinstance(settings.period, timedelta) and reader.clock is None and block.values.size:
        raise ValueError(
            "A timedelta period needs the rows' time. Pass a column or a pandas index of dates, "
            "or give the period in rows."
        )
    if block.values.shape[1] < n_to_learn:
        # A table's first row may already show what its warm-up would end in.
        are_known = reader.has_columns and all(map(reader.type_of, reader.names))
        if stream.position or not are_known:
            return
        n_to_learn = 1
    if not series:
        raise ValueError(
            "The baseline has no features to watch. Pass rows with at least one value."
        )
    settings.rules.for_features((*reader.names, VOLUME) if settings.volume else reader.names)
    sample = history.excerpt(history.start, history.end)
    sample.append(block.values[:, : int(n_to_learn)])
    check_groups(choose_groups(series, reader.names, sample, settings), settings)


def _check_by(by: Name, reader: Reader, is_sample_whole: bool) -> None:
    """Refuse rows that cannot be divided into segments. A dict's key may be yet to come."""
    if is_sample_whole or reader.has_columns:
        name = check_feature("by", by, reader.names)
        has_values = any(each.feature == name and each.role == "value" for each in reader.series)
        if is_sample_whole and not has_values:
            raise ValueError(f"by={name!r} is missing in every row of the baseline.")


def _check_volume(reader: Reader, is_sample_whole: bool) -> None:
    """Refuse rows that cannot be counted by their time. A dict's may be yet to come."""
    if VOLUME in reader.names:
        raise ValueError(f"The name {VOLUME!r} is reserved for the volume. Rename that column.")
    if reader.clock is None and (is_sample_whole or not reader.has_names):
        raise ValueError(
            "volume needs the rows' time. Pass a column or a pandas index of dates, or give a "
            'column of seconds the type "time" in feature_types.'
        )
