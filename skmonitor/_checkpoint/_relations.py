"""Relations. Their model and their broken links are durable, and the derived series are not."""

from dataclasses import asdict

from .._engine import Deriver, Heading, Mismatch, Predictions, Products, Scores
from .._findings import Cause
from .._input import Schema
from .._relations import (
    BrokenLinks,
    Derivation,
    Link,
    Model,
    PendingAlarm,
    Relations,
    Term,
    series_table,
)
from .._settings import Settings
from .._watch import Watches
from ._events import save_cause
from ._plain import Plain, fields_of, made, picked
from ._watches import (
    load_noise,
    load_watch,
    save_noise,
    save_watch,
    save_working,
)

_SERIES = {cls.__name__: cls for cls in (Heading, Mismatch, Products)}
_BACK_OFF = "regime_keys spacing n_unexplained"


def save_relations(relations: Relations) -> Plain:
    derivation, alarm = relations.derivation, relations.pending_alarm
    model = derivation.deriver if derivation else relations.model
    noise_models = derivation.noise_models if derivation else relations.noise_models
    return {
        **fields_of(relations, "start due learned_at"),
        "columns": list(relations.regime_keys),
        "is_watched": derivation is not None,
        "scores": model and model.scores.state(),
        "predictions": model and model.predictions.state(),
        "noise": {name: save_noise(each) for name, each in noise_models.items()},
        "p_value": relations.p_value(),
        "alarm": alarm
        and {**fields_of(alarm, "change p_value due end"), "cause": save_cause(alarm.cause)},
        "broken_links": [
            {"link": asdict(link), "change_point": at} for link, at in relations.broken.kept
        ],
    }


def save_working_relations(relations: Relations) -> Plain:
    derivation = relations.derivation
    series = derivation.deriver.series if derivation else ()
    watches = derivation.watches if derivation else ()
    return {
        **fields_of(relations, _BACK_OFF),
        "series": [{"class": type(each).__name__, "state": each.state()} for each in series],
        "watches": [[save_watch(watch), save_working(watch)] for watch in watches],
    }


def load_relations(saved: Plain, working: Plain, settings: Settings) -> Relations:
    """Exactly as they were."""
    relations = Relations(**_durable_fields(saved), **picked(working, _BACK_OFF))
    if saved["is_watched"]:  # The derivation then holds both.
        model, relations.model, relations.noise_models = relations.model, None, {}
        assert model is not None
        series = [_SERIES[each["class"]](**each["state"]) for each in working["series"]]
        deriver = Deriver(scores=model.scores, predictions=model.predictions, series=series)
        table = series_table(deriver, settings)
        watches = [load_watch(own, its_working, *table) for own, its_working in working["watches"]]
        relations.derivation = Derivation(deriver, watches)
    return relations


def rebuild_relations(
    saved: Plain, watches: Watches, schema: Schema, settings: Settings
) -> Relations:
    """From the durable part alone."""
    relations = Relations(**_durable_fields(saved))
    relations.take_in(saved["columns"], watches)
    if saved["is_watched"]:
        relations.rebuild_series(watches, schema, settings, saved["p_value"])
    return relations


def _durable_fields(saved: Plain) -> Plain:
    alarm, model = saved["alarm"], None
    if saved["scores"]:
        model = Model(Scores(**saved["scores"]), Predictions(**saved["predictions"]))
    links = [(_load_link(each["link"]), each["change_point"]) for each in saved["broken_links"]]
    return {
        **picked(saved, "start due learned_at"),
        "model": model,
        "noise_models": {name: load_noise(each) for name, each in saved["noise"].items()},
        "pending_alarm": alarm and made(PendingAlarm, alarm, cause=Cause(**alarm["cause"])),
        "broken": BrokenLinks(links),
    }


def _load_link(saved: Plain) -> Link:
    return made(Link, saved, own=Term(**saved["own"]), other=Term(**saved["other"]))
