"""Feed columns to multiscale detectors, and their signals to `Incidents`."""

import numpy as np

from skmonitor._incidents import Incidents, Signal, check_rules
from skmonitor._multiscale import MultiscaleDetector
from skmonitor._series import History, Series

BLOCK = 1024


class Driver:
    """A small monitor of a dict of arrays. Those of text are categories, and None is missing."""

    def __init__(self, fit, n_fit=None, alpha=0.05, exact=False, **rules):
        n_fit = len(next(iter(fit.values()))) if n_fit is None else n_fit
        self.codes, self.texts, self.history = {}, {}, History()
        self.incidents = Incidents(check_rules(**rules), n_fit, exact)
        self.series = [
            Series(name, role, role == "value" and values.dtype.kind in "OU", line, self.label)
            for line, (name, values) in enumerate(fit.items())
            for role in ("value", "missing")
        ]
        self.history.append(self.encode(fit)[:, :n_fit])
        self.detectors, self.positions, self.inflations = {}, {}, {}
        for each in self.series:
            kind = "category" if each.is_category else "number"
            self.detectors[each] = MultiscaleDetector(alpha / len(self.series), kind)
            values = self.history.values(each, 0, n_fit)
            (self.positions[each],) = np.nonzero(~np.isnan(values))
            self.incidents.start(each, 0)
            if n_fit:
                self.detectors[each].fit(values[self.positions[each]])
                self.incidents.set_baseline(each, values)
        self.measure()

    def code(self, text):
        if text is None or text != text:
            return np.nan
        code = self.codes.setdefault(text, float(len(self.codes) * 7919 % 100_003))
        self.texts[code] = str(text)
        return code

    def label(self, code, position=None):
        return self.texts.get(code)

    def encode(self, columns):
        lines = (list(map(self.code, x)) if x.dtype.kind in "OU" else x for x in columns.values())
        return np.array([np.asarray(line, float) for line in lines])

    def measure(self):
        for each, detector in self.detectors.items():
            self.inflations[each] = [detector.variance_inflation(2**k) for k in range(14)]

    def inflation(self, series, window):
        return float(np.interp(np.log2(window), range(14), self.inflations[series]))

    def feed(self, columns, chunk=BLOCK):
        matrix, done, events = self.encode(columns), 0, []
        while done < matrix.shape[1]:
            size = min(chunk, BLOCK - self.history.end % BLOCK)
            events += self.run(matrix[:, done : done + size])
            done += size
        return events

    def run(self, block):
        history, start, signals = self.history, self.history.end, []
        history.append(block)
        for each, detector in self.detectors.items():
            values = history.values(each, start, history.end)
            (present,) = np.nonzero(~np.isnan(values))
            at = self.positions[each] = np.append(self.positions[each], start + present)
            for alarm in detector.update_many(values[present]):
                row, first = at[
                    [alarm.position, max(alarm.position + 1 - alarm.window, 0)]
                ].tolist()
                signals += [
                    Signal((each,), row, first, alarm.statistic, alarm.rose, alarm.ratio, 1)
                ]
        self.signals = getattr(self, "signals", []) + signals
        events = []
        if signals or history.end > self.incidents.next_due:
            events = self.incidents.process(signals, [], history, self.inflation)
        if history.end % BLOCK == 0:
            self.measure()
        return events


def watch(columns, n_fit=0, chunk=BLOCK, **params):
    """Return the events of some columns, or of one array, after a fit on the first rows."""
    columns = columns if isinstance(columns, dict) else {"x": columns}
    driver = Driver(columns, n_fit, **params)
    return driver.feed({name: values[n_fit:] for name, values in columns.items()}, chunk)
