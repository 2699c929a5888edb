"""Parameters and settings, with the selector and the covariance estimator among them."""

from collections.abc import Mapping
from typing import Any

import sklearn.covariance

from .. import covariance, selection
from ._plain import Plain, made
from ._values import refusal

COMPONENTS = "selector", "covariance"
# Their parameters are public, and so keep their names.
_CLASSES: dict[str, Any] = {
    **{name: getattr(selection, name) for name in selection.__all__},
    **{name: getattr(covariance, name) for name in covariance.__all__},
    **{
        f"sklearn.{name}": getattr(sklearn.covariance, name)
        for name in ("EmpiricalCovariance", "LedoitWolf", "OAS", "ShrunkCovariance")
    },
}
_NAMES = {cls: name for name, cls in _CLASSES.items()}


def save_params(params: Mapping[str, Any]) -> Plain:
    return {name: _save(value) if name in COMPONENTS else value for name, value in params.items()}


def load_params(saved: Plain) -> Plain:
    return made(dict, saved, **{name: _load(saved[name]) for name in saved.keys() & COMPONENTS})


def _save(component: Any) -> Plain | None:
    if component is None:
        return None
    if type(component) not in _NAMES:
        raise refusal(type(component).__name__)
    return {"class": _NAMES[type(component)], "params": component.get_params(deep=False)}


def _load(saved: Any) -> Any:
    """A pickle brings the objects themselves."""
    return made(_CLASSES[saved["class"]], saved["params"]) if isinstance(saved, dict) else saved
