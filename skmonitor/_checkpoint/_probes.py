"""Probes and guards. A probe's points, sums and cusum are durable, and all other tests are not."""

from .._engine import (
    Cusum,
    Fence,
    History,
    Multiscale,
    Onsets,
    Steps,
    Stuck,
    Sums,
    Test,
    ValueCounts,
)
from .._reference import Covariances, Guard, Probe, View, Vocabulary
from .._settings import Settings
from ._plain import Plain, fields_of, made, picked

_PROBE = "role points first_row rows_estimated estimated_at"
_SUMS = "points centre whitening totals counts base_cell count dormant due least_effect unordered"
_CUSUM = "share alarm_level warning_level peak warning horizon_ratio"
_WORKING_TESTS = {
    cls.__name__: cls for cls in (Fence, Multiscale, Onsets, Steps, Stuck, ValueCounts)
}


def save_view(view: View) -> Plain:
    vocabularies = [each and fields_of(each, "keys codes rows_spent") for each in view.vocabularies]
    return {**fields_of(view, "kind columns lags"), "vocabularies": vocabularies}


def load_view(saved: Plain) -> View:
    vocabularies = tuple(each and made(Vocabulary, each) for each in saved["vocabularies"])
    return made(View, saved, vocabularies=vocabularies)


def save_probe(probe: Probe) -> Plain:
    cusum = next((test for test in probe.tests if isinstance(test, Cusum)), None)
    return {
        **fields_of(probe, _PROBE),
        "view": save_view(probe.view),
        "covariances": fields_of(probe.covariances, "long_run ordinary"),
        "sums": picked(probe.sums.state(), _SUMS),
        "history": picked(probe.sums.history.state(), "counts positions sums limit"),
        "share": sum(test.share for test in probe.tests),
        "cusum": cusum and picked(cusum.state(), _CUSUM),
    }


def save_other_tests(watcher: Probe | Guard) -> list[Plain]:
    tests = (test for test in watcher.tests if not isinstance(test, Cusum))
    return [{"class": type(test).__name__, "state": test.state()} for test in tests]


def load_probe(saved: Plain, other_tests: list[Plain], settings: Settings) -> Probe:
    history, tests = History(**saved["history"]), _load_tests(other_tests)
    if saved["cusum"]:
        cusum = Cusum(**saved["cusum"], history=history, eta=settings.eta, gamma=settings.gamma)
        tests = cusum, *tests
    return made(
        Probe,
        picked(saved, _PROBE),
        view=load_view(saved["view"]),
        covariances=made(Covariances, saved["covariances"]),
        sums=Sums(**saved["sums"], history=history),
        tests=tests,
    )


def save_guards(guards: list[Guard]) -> list[Plain]:
    return [{"view": save_view(each.view), "tests": save_other_tests(each)} for each in guards]


def load_guards(saved: list[Plain]) -> list[Guard]:
    return [Guard(load_view(each["view"]), _load_tests(each["tests"])) for each in saved]


def _load_tests(saved: list[Plain]) -> tuple[Test, ...]:
    return tuple(_WORKING_TESTS[each["class"]](**each["state"]) for each in saved)
