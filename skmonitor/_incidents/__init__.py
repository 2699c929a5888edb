"""Turn the detectors' signals into events."""

from ._event import DriftEvent, FeatureChange

__all__ = ["DriftEvent", "FeatureChange"]
