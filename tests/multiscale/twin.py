"""A slow, plain twin of the multiscale detector, which the compiled one must equal.

It is given the whole series at once, and forgets nothing. Sums are read from a `cumsum`, and the
noise from lists of all the pairs of blocks, where the compiled detector has rings and running
totals. The constants are written out here, and explained in the compiled modules.
"""

from collections import defaultdict
from itertools import count, pairwise
from math import asin, exp, expm1, inf, log, log1p, log2, sqrt
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, rel_entr

from skmonitor._multiscale import Alarm

NAMES = ["location", "spread", "skew", "low tail", "high tail", "extreme", "novel"]
NAMES += ["bucket"] * 8 + ["common value"] * 32
LOCATION, SPREAD, FIRST_CLASS, EXTREME, NOVEL, FIRST_BUCKET, FIRST_COMMON = 0, 1, 3, 5, 6, 7, 15
# A sum is named by a statistic and one of these, which say what is counted of a class.
VALUES, RUNS = 0, 1
ALL_GROUPS = ("all groups", None)

RANKS = (np.arange(1024) + 0.5) / 1024
NORMAL = ndtri(RANKS).clip(-2, 2)
CUBIC = np.polynomial.Legendre.basis(3)(2 * RANKS - 1)
SCORE_FUNCTIONS = np.column_stack([(NORMAL + 2) / 4, NORMAL**2 / 4, (CUBIC + 1) / 2])


class Evidence(NamedTuple):
    statistic: str = ""
    window: int = 0
    rose: bool = False
    ratio: float = 0.0
    p_value: float = 1.0


def strongest(found):
    """Return the evidence with the highest ratio, and with the least p-value of any."""
    found = [Evidence(), *found]
    best = max(found, key=lambda each: each.ratio)
    return best._replace(p_value=min(each.p_value for each in found))


def power_law(statistic, window, rose, over_limit, alpha):
    p_value = 0.0375 / max(over_limit, 1e-9) ** 12
    return Evidence(statistic, window, rose, over_limit * (alpha / 0.0375) ** (1 / 12), p_value)


def spent_by(length):
    distance = log(length / 1000)
    return 1 / (2 - distance) if distance < 0 else 1 - 1 / (2 + distance)


def normal_surprise(z2):
    return (z2 + log1p(1.57 * max(z2, 0))) / 2


def divergence(p, q):
    return rel_entr(p, q) + rel_entr(1 - p, 1 - q)


def hash_of(x):
    bits = x.view(np.uint64)
    bits = (bits ^ bits >> 32) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> 29) * np.uint64(0xBF58476D1CE4E5B9)
    return bits ^ bits >> 32


def cumulative(table):
    """Return the partial sums, of which row n is that of the first n rows."""
    return np.cumsum(np.concatenate([np.zeros_like(table[:1]), table]), axis=0)


class Cells:
    """The scores and classes of any values, as a sample defines them."""

    def __init__(self, sample, kind, earlier_common):
        self.kind = kind
        distinct = np.unique(sample)
        quarter = (len(distinct) - 1) // 4
        self.spread = distinct[-1 - quarter] - distinct[quarter]
        self.sample = self.denoise(sample)
        for lower, upper in pairwise(np.argsort(self.sample) if kind != "category" else []):
            if self.sample[upper] - self.sample[lower] <= self.slack(self.sample[upper]):
                self.sample[upper] = self.sample[lower]
        gaps = np.diff(np.unique(self.sample))
        self.resolution = gaps.min() if len(gaps) > 1 else min(gaps[0], 1)
        self.common = self.choose_common(earlier_common)

        ascending, n = np.sort(self.sample), len(sample)
        low, high = ascending[n // 1000], ascending[-1 - n // 1000]
        self.outliers = low - 2 * (high - low), high + 2 * (high - low)
        self.extremes = ascending[2], ascending[-3]
        cuts = [*ascending[np.arange(1, 32) * n // 32], *self.outliers, *self.extremes]
        self.edges = np.unique(self.common + ([] if kind == "category" else cuts))

        # Each cell covers the ranks from `low` to `high`, and has their mean scores.
        counts = np.bincount(self.cell_of(self.sample), minlength=2 * len(self.edges) + 1)
        self.low, self.high = (counts.cumsum() - counts) / n, counts.cumsum() / n
        first = np.minimum(self.low * 1024, 1023).astype(int)
        last = np.maximum(self.high * 1024, first + 1).astype(int)
        scores = np.array([SCORE_FUNCTIONS[a:b].mean(0) for a, b in zip(first, last, strict=True)])
        spans = np.ptp(scores[counts > 0], axis=0).clip(1e-6)
        self.scores = ((scores - scores[counts > 0].min(axis=0)) / spans).clip(0, 1)
        self.weights = self.share_alpha(spans)

    def slack(self, x):
        return np.minimum(1e-6 * abs(x), self.spread / 1000)

    def denoise(self, x):
        if self.kind == "category":
            return x + 0.0
        single = x.astype(np.float32).astype(float)
        mantissa, exponent = np.frexp(x)
        rounded = np.ldexp(np.trunc(mantissa * 2.0**41 + np.sign(x) / 2), exponent - 41)
        near_zero, near_single = (
            abs(x) <= 1e-12 * self.spread,
            abs(single - x) <= self.spread / 1000,
        )
        return np.select([near_zero, near_single], [0.0, single], rounded)

    def choose_common(self, earlier):
        """Return the common values. A newcomer takes a free place, or that of a rarer one."""
        is_category = self.kind == "category"
        room, share = (32, 0.003) if is_category else (24, 0.01)
        common = list(earlier or ([] if is_category else [0.0]))
        counts = dict(zip(*np.unique(self.sample, return_counts=True), strict=True))
        for value, n in counts.items():
            if n < max(share * len(self.sample), 4) or value in common:
                continue
            if len(common) < room:
                common.append(value)
                continue
            rarest = min(common if is_category else common[1:], key=lambda v: counts.get(v, 0))
            if n > counts.get(rarest, 0):
                common[common.index(rarest)] = value
        return common

    def share_alpha(self, spans):
        if self.kind == "error":
            return np.ones(1)
        shares = [np.mean(self.sample == value) for value in self.common]
        in_buckets = np.mean(~np.isin(self.sample, self.common))
        commonest = max(shares, default=0)
        shapes = [0.1 * (commonest < 0.5 and span > 1e-3) for span in spans[1:]]
        weights = [0.5 * (commonest < 0.92), *shapes, 0.03, 0.03, 0.03, 0.03]
        if self.kind == "category":
            weights = [0] * NOVEL + [0.03]
        weights += [0.03 * (sqrt(share) + 1 / 6) for share in [in_buckets / 8] * 8 + shares]
        return np.array(weights) / sum(weights)

    def cell_of(self, x):
        return np.searchsorted(self.edges, x, "left") + np.searchsorted(self.edges, x, "right")

    def table(self, x, n_in_sample=0):
        """Return a row for each denoised value: its three scores, and a 0 or 1 for each class."""
        hashed = hash_of(x)
        if self.kind != "category":
            slack = self.slack(x)
            edge = np.append(self.edges, inf)[np.searchsorted(self.edges, x - slack)]
            x = np.where(edge <= x + slack, edge, x)
        cell = self.cell_of(x)
        common = x[:, None] == np.array(self.common)
        is_other = ~common.any(axis=1)
        buckets = is_other[:, None] & (hashed[:, None] % 8 == np.arange(8))
        tails = np.zeros((4, len(x)))
        if self.kind == "number":
            tails[:2] = self.high[cell] <= 0.04, self.low[cell] >= 0.96
            tails[2:] = [(x < low) | (x > high) for low, high in (self.extremes, self.outliers)]
        if self.kind == "category":
            heads = self.sample[np.diff(self.sample, prepend=np.nan) != 0]
            runs = np.bincount((hash_of(heads) >> 51).astype(int), minlength=2**13)
            tails[3] = runs[hashed >> 51] <= (np.arange(len(x)) < n_in_sample)
        return np.column_stack([self.scores[cell], *tails, buckets, common])

    def have_been_left_by(self, x):
        table = self.table(self.denoise(x))
        if self.kind == "category":
            return table[:, NOVEL].mean() > 0.64
        is_other = ~table[:, FIRST_COMMON:].any(axis=1)
        return abs(np.mean(is_other * (table[:, LOCATION] - 0.5))) > 0.32


class Noise:
    """All the pairs of adjacent blocks, and the inflation that follows from them."""

    def __init__(self):
        self.n_scales = 2
        self.pairs = defaultdict(list)  # By sum and scale: the variance between blocks, and in all.
        self.records = defaultdict(float)
        self.estimates = {}  # By sum: the count until which an estimate serves, and the estimate.

    def forget(self, is_forgotten):
        for (name, scale), pairs in self.pairs.items():
            if is_forgotten(name[0], scale):
                pairs.clear()
        self.estimates.clear()

    def n_varied(self, name, scale):
        return sum(total > 1e-9 for _, total in self.pairs[name, scale])

    def measure(self, sums, squares, end, scale):
        if scale + 2 > self.n_scales:
            self.n_scales = scale + 2
            self.estimates.clear()
        size = 4 << scale
        if end < 2 * size:
            return
        is_optional = scale < 2 and end % (4 * size)
        names = (LOCATION, VALUES), ALL_GROUPS
        if is_optional and sum(self.n_varied(name, scale) for name in names) > 256:
            return
        first, second = sums[end - size] - sums[end - 2 * size], sums[end] - sums[end - size]
        between = (second - first) ** 2 / (2 * size)
        total = squares[end] - squares[end - 2 * size] - (first + second) ** 2 / (2 * size)
        for name in np.ndindex(between.shape):
            self.pairs[name, scale].append((between.item(name), total.item(name)))
        both, difference = (x[FIRST_BUCKET:, VALUES] for x in (first + second, second - first))
        if np.count_nonzero(both) > 1:
            chi_square = np.sum(difference[both > 0] ** 2 / both[both > 0])
            between = chi_square / (np.count_nonzero(both) - 0.5)
            self.pairs[ALL_GROUPS, scale].append((between, 2 * size))
        if scale >= 2 and end >= 8 * size:
            older = sums[end - 4 * size, :, RUNS] - sums[end - 6 * size, :, RUNS]
            for k in range(FIRST_BUCKET, len(older)):
                self.records[(k, RUNS), scale] = max(self.records[(k, RUNS), scale], older[k])

    def record(self, name, window, n_values):
        scale = int(log2(window / 4)) - 1
        if not 2 <= scale < self.n_scales or n_values < 16 * (4 << scale):
            return inf
        return self.records[name, scale] * window / (8 << scale)

    def measured_share(self, name, scale):
        """Return the share of the variance that lies between blocks, and its freedom."""
        n = self.n_varied(name, scale)
        if n < 3:
            return 0, 0
        between, total = np.transpose(self.pairs[name, scale])
        capped = between.clip(max=np.sort(between)[-3])
        if capped.sum() < 1e-9:
            return 0, 0
        freedom = min(0.55 * (n - 2), 2.2 * capped.sum() ** 2 / np.sum(capped**2))
        unbiased = capped.sum() * (n + 1.4) / (n - 2.1)
        return unbiased / (unbiased + max(np.sum(total - between), 0)), freedom

    def filtered(self, name, memory):
        """Return for each scale the inflation, and the variance of its logarithm."""
        variance = {VALUES: memory, RUNS: 0.022, None: 0.05}[name[1]]
        finer, rise, estimates = 0, 0, []
        for scale in range(self.n_scales):
            size = (8 << scale) - 1
            level = finer + 0.55 * rise
            variance += 0.0019 + (name[1] == VALUES) * memory * 0.3 / 2**scale + (rise / 4) ** 2
            share, freedom = self.measured_share(name, scale)
            if freedom:
                error = log(share * size) - level
                if abs(error) > 1.6 * sqrt(variance + 2 / freedom) and (error > 0 or freedom > 8):
                    variance = error**2
                gain = variance / (variance + 2 / freedom)
                level, variance = level + gain * error, variance * (1 - gain)
            rise = min(max(level - finer, 0), log(4)) / (1 if scale else 2)
            finer = min(max(level, finer - log(2)), log(0.8 * size))
            estimates.append((exp(finer), variance))
        return np.transpose(estimates)

    def inflation(self, name, window, length, memory, now):
        """Return the inflation over the scales from a window to a length, and its uncertainty."""
        if name not in self.estimates or now >= self.estimates[name][0]:
            self.estimates[name] = now + 4 + now // 16, self.filtered(name, memory)
        factors, variances = self.estimates[name][1]
        first = min(max(log2(window / 4), 0), self.n_scales - 1)
        last = min(max(log2(length / 4), first + 1e-3), self.n_scales)
        scales = np.arange(self.n_scales)
        parts = (np.minimum(scales + 1, last) - np.maximum(scales, first)).clip(0)
        independent = 1 / (8 * 2.0**scales - 1)
        losses = -parts * np.log1p(-factors * independent)
        factor = max(expm1(-losses.sum()) / expm1(parts @ np.log1p(-independent)), 1)
        return factor, (0.92 - 0.17 / factor) * (losses @ variances) / losses.sum()


class StepScale:
    """The step test on values (number 0), or on their medians of four (1) or of those (2)."""

    def __init__(self, number):
        self.number, self.levels, self.start = number, [], 0
        self.n_ordinary = self.slope = self.size = self.spread = self.record = 0
        self.lowest, self.highest = inf, -inf

    def side(self, age):
        """Return, in ascending order, the six levels that end this many levels ago."""
        end = len(self.levels) - age
        return sorted(self.levels[end - 6 : end])

    def step(self, age=0):
        return (sum(self.side(age)[1:5]) - sum(self.side(age + 7)[1:5])) / 4

    def add(self, level):
        self.levels.append(level)
        if len(self.levels) - self.start > 18:
            step, side = self.step(6), self.side(7)
            self.n_ordinary += 1
            weight = 1 / min(self.n_ordinary, 2000)
            self.slope += weight * (step - self.slope)
            self.size += weight * (abs(step - self.slope) - self.size)
            self.spread += weight * (side[-1] - side[0] - self.spread)
            self.record = max(self.record, abs(step - self.slope))
        if len(self.levels) > 18:
            side = self.side(7)
            self.lowest, self.highest = min(self.lowest, side[0]), max(self.highest, side[-1])

    def evidence(self, resolution, alpha):
        if self.n_ordinary < 4 or len(self.levels) - self.start <= 12:
            return Evidence()
        now, before, step = self.side(0), self.side(7), self.step()
        if now[0] - before[-1] <= max(self.slope, 0) and now[-1] - before[0] >= min(self.slope, 0):
            return Evidence()
        faded = max((self.levels[-6] - self.levels[-1]) * (1 if step > 0 else -1), 0)
        blur = max(now[-1] - now[0] + before[-1] - before[0] - 3 * self.spread, 0)
        size = min(abs(step), abs(step - self.slope)) - faded - blur
        over_record, caution = (1.4, 50) if self.number else (2.6, 28)
        limit = max(6.7 * self.size, over_record * self.record)
        ratio = size / max(limit + caution * self.spread / self.n_ordinary, 2.5 * resolution)
        if self.number == 2:
            beyond = max(now[0] - self.highest, self.lowest - now[-1]) - faded
            fence = 8 * (self.highest - self.lowest) / self.n_ordinary
            ratio = max(ratio, beyond / max(fence, 2.5 * resolution))
        return power_law("step", 6 * 4**self.number, step > 0, ratio, alpha)


class Twin:
    """The detector on a series, of which the first `n_fit` values are its learning sample.

    `position` counts in the series. `now`, `begin` and `shuffled` count in the sums, which start
    at `origin`, with the sample of the latest cells.
    """

    def __init__(
        self, series, n_fit, alpha, kind="number", horizon=None, windows_only=False, habituates=True
    ):
        self.habituates = habituates
        self.series, self.alpha, self.kind = np.array(series, float), alpha, kind
        self.horizon = horizon or inf
        self.has_runs = kind != "error"
        has_steps = kind == "number" and not windows_only
        self.steps = [StepScale(k) for k in range(3)] if has_steps else []
        self.cells, self.noise, self.is_leaving = None, Noise(), False
        self.run_value, self.run_length, self.run_is_unusual, self.longest = None, 0, False, [0, 0]
        self.position, self.regime_start, self.shuffled_end = n_fit, 0, 0
        self.renewal, self.p_value, self.run_is_interrupted = 0, 1.0, False
        self.abrupt_start = self.n_changes = self.n_in_runs = 0

        self.n_constant = int(np.argmax(self.series != self.series[0]))
        self.kept_from = max(self.n_constant - 4095, 0)
        self.next_learning = 16
        for value in self.series[self.kept_from : max(n_fit, self.n_constant)]:
            self.add_to_steps(value)
        if n_fit >= 16 and n_fit > self.n_constant:
            self.learn(0)
            if kind != "error":
                self.distrust_order()
        if n_fit:
            self.begin_horizon()

    def advance(self):
        """Consume the next value, and return its alarm or None."""
        if self.position < self.n_constant:
            self.position += 1
            return None
        if self.position >= self.renewal:
            self.begin_horizon()
        self.position += 1
        scales = self.add_to_steps(self.series[self.position - 1])
        found = Evidence()
        if self.cells:
            self.now += 1
            self.add_to_run()
            steps = [scale.evidence(self.cells.resolution, self.alpha) for scale in scales]
            tests = [strongest([*steps, self.test_run()])]
            calm_start = self.abrupt_start if self.habituates else self.regime_start
            for scale in self.scales_that_end():
                if max(self.position - (8 << scale), 0) >= calm_start:
                    self.measure_noise(scale)
                tests.append(self.test_windows(scale, only_looks=False))
            self.p_value = min(self.p_value, *(each.p_value for each in tests))
            found = next((each for each in tests if each.ratio > 1), found)
        if found.ratio > 1:
            self.restart(found)
        if self.position >= self.next_learning:
            self.learn(max(self.kept_from, self.position - 4096))
        return Alarm(self.position - 1, *found) if found.ratio > 1 else None

    def ratios(self):
        estimates = dict(self.noise.estimates)
        windows = [self.test_windows(s, only_looks=True) for s in range(self.now.bit_length())]
        self.noise.estimates = estimates
        ratios = {"window": strongest(windows).ratio}
        if self.steps:
            steps = [scale.evidence(self.cells.resolution, self.alpha) for scale in self.steps]
            ratios["step"] = strongest(steps).ratio
        return ratios | ({"run": self.test_run().ratio} if self.has_runs else {})

    def variance_inflation(self, window, length):
        if self.kind == "error":
            return 1
        estimates = dict(self.noise.estimates)
        factors = [
            self.noise.inflation(name, window, length, self.memory(), self.n_live)[0]
            for name in (self.leading, self.second)
        ]
        self.noise.estimates = estimates
        return max(*factors, self.least_inflation(self.leading, window, 1))

    # Learning and restarting.

    def learn(self, origin):
        """Learn the cells from the values since `origin`, and sum the series from there on."""
        sample, earlier = self.series[origin : self.position], self.cells
        if np.ptp(sample):
            self.cells = Cells(sample, self.kind, earlier.common if earlier else [])
        before = zip(count(FIRST_COMMON), earlier.common if earlier else [], self.cells.common)
        replaced = [k for k, old, new in before if old != new]
        self.noise.forget(lambda k, _: k in replaced)
        self.has_location = self.cells.weights[LOCATION] > 0
        weights = self.cells.weights
        candidates = [LOCATION, *range(FIRST_BUCKET, len(weights))]
        self.leading = self.second = max(candidates, key=weights.__getitem__), VALUES
        if self.kind == "category":
            self.second = NOVEL, VALUES
        elif self.kind == "number" and weights[SPREAD]:
            self.second = SPREAD, VALUES

        self.values = self.cells.denoise(self.series[origin:])
        table = self.cells.table(self.values, len(sample))
        self.groups = FIRST_BUCKET + table[:, FIRST_BUCKET:].argmax(axis=1)
        changes = np.diff(table, axis=0, prepend=0)
        terms = np.stack([table, changes > 0], axis=2)
        self.sums, self.squares = cumulative(terms), cumulative(terms**2)
        self.squared_steps = cumulative(changes[:, LOCATION] ** 2)
        self.begin = max(self.regime_start - origin, 0)
        self.shuffled = max(self.shuffled_end - origin, 0)

        for now in range(0 if earlier else len(sample)):
            self.now = now + 1
            self.add_to_run()
            for scale in self.scales_that_end():
                self.measure_noise(scale)
        self.now, self.is_leaving = len(sample), False
        self.next_learning = origin + min(4 * self.now, 4096) if self.now <= 2048 else inf

    def is_inflated(self, size, limit=1.5):
        estimates, self.noise.estimates = self.noise.estimates, {}
        names = self.leading, self.second, ALL_GROUPS
        factors = [self.noise.inflation(name, size, 2 * size, 1, 0)[0] for name in names]
        self.noise.estimates = estimates
        return max(factors) > limit

    def distrust_order(self):
        scales = range(self.noise.n_scales)
        n_calm = next((scale for scale in scales if self.is_inflated(4 << scale)), len(scales))
        self.noise.forget(lambda _, scale: scale < n_calm)
        if n_calm:
            self.shuffled = self.shuffled_end = self.position
        if n_calm > 2:
            for scale in self.steps[1:]:
                scale.start, scale.n_ordinary, scale.record = len(scale.levels), 0, 0
                scale.lowest, scale.highest = self.steps[0].lowest, self.steps[0].highest

    def restart(self, found):
        first = max(self.position - min(found.window // 2, 64), self.kept_from)
        has_left = self.cells.have_been_left_by(self.series[first : self.position])
        length = self.position - self.regime_start
        follows_calm = length >= 512 or 0 < self.regime_start == self.abrupt_start
        is_sudden = self.kind != "error" and found.window <= 96 and follows_calm
        is_abrupt = is_sudden and not self.is_inflated(length / 8, 3)
        self.n_changes = 1 + self.n_changes * exp((self.regime_start - self.position) / 10_000)
        if not (self.habituates and self.n_changes > 6):
            self.run_length, self.run_is_unusual, self.run_is_interrupted = 0, False, False
            is_abrupt |= found.statistic == "run"
        if found.statistic == "step":
            n_changed, self.begin = min(found.window, 24) * has_left, self.now
        else:
            size = 2 ** int(log2(found.window / 4))  # That of its 4 to 7 blocks.
            n_changed = found.window // 2 // size * size + self.now % size
            self.begin = self.now - n_changed
        self.regime_start = self.position - int(n_changed)
        if is_abrupt:
            self.abrupt_start = self.regime_start
        if has_left:
            self.kept_from, self.is_leaving = max(self.kept_from, self.regime_start), True
            self.next_learning = self.kept_from + 16
        for scale in self.steps:
            scale.start = len(scale.levels)
        if found.statistic == "step":
            own = self.steps[(6, 24, 96).index(found.window)]
            own.start -= 6
            if not has_left and self.groups[self.now - 1] >= FIRST_COMMON:
                for scale in self.steps:
                    scale.record = max(scale.record, abs(own.step()))
        self.begin_horizon()

    def begin_horizon(self):
        length = max(self.position - self.regime_start, 32)
        self.budget = spent_by(length + self.horizon) - spent_by(length)
        self.renewal, self.p_value = self.position + self.horizon, 1.0

    def scales_that_end(self):
        return [scale for scale in range(self.now.bit_length()) if self.now % (4 << scale) == 0]

    def measure_noise(self, scale):
        if self.kind != "error":
            self.noise.measure(self.sums, self.squares, self.now, scale)

    def moments(self, start, end):
        """Return the mean and the variance of each sum's terms."""
        mean = (self.sums[end] - self.sums[start]) / (end - start)
        return mean, (self.squares[end] - self.squares[start]) / (end - start) - mean**2

    # The step test and the run test.

    def add_to_steps(self, level):
        """Add a value, and return the scales at which it completes a level."""
        for scale in self.steps:
            scale.add(float(level))
            if len(scale.levels) % 4:
                return self.steps[: scale.number + 1]
            level = median(scale.levels[-4:])
        return self.steps

    def add_to_run(self):
        self.n_in_runs += 1
        if self.values[self.now - 1] == self.run_value:
            self.run_length += 1
            self.run_is_interrupted = False
            self.run_is_unusual |= self.is_run_unusual()
        elif self.run_is_unusual and self.run_length >= 4 and not self.run_is_interrupted:
            self.run_is_interrupted = True
        else:
            self.run_is_interrupted = False
            self.longest = sorted([*self.longest, self.run_length * self.run_is_unusual])[-2:]
            self.run_value = self.values[self.now - 1]
            self.run_length, self.run_is_unusual = 1, False

    def is_run_unusual(self):
        rest = self.now - self.begin - self.run_length
        own = self.sums[:, self.groups[self.now - 1], VALUES]
        return rest >= 16 and own[self.now] - own[self.begin] - self.run_length < rest / 2

    def test_run(self):
        if not self.has_runs or self.run_is_interrupted or not self.is_run_unusual():
            return Evidence()
        group = self.groups[self.now - 1]
        was_shuffled = group >= FIRST_COMMON and self.sums[self.shuffled, group, VALUES]
        n_runs = (self.sums[self.now] - self.sums[self.shuffled])[FIRST_BUCKET:, RUNS].sum()
        were_short = self.n_live - self.run_length < 4 * (n_runs - 1)
        if was_shuffled and not were_short and self.slow_share(of_location=True) > 0.2:
            return Evidence()
        n_groups = np.count_nonzero(self.sums[self.now, FIRST_BUCKET:, VALUES])
        record = self.longest[0 if n_groups <= 2 else 1]
        limit = 32 * (1 + 200 / (self.n_in_runs - self.run_length)) + 8 * record
        return power_law("run", self.run_length, True, self.run_length / limit, self.alpha)

    # The window test.

    def test_windows(self, scale, only_looks):
        size = 4 << scale
        end = self.now - self.now % size
        n, found = end - self.begin, []
        for w in size * np.array([4, 6] if scale < 2 else [4, 5, 6, 7]):
            if self.is_leaving or n - w < max(16, 0.2 * w):
                break
            mean, variance = self.moments(self.begin, end)
            excess = self.sums[end] - self.sums[end - w] - w * mean
            screen = 9 * w * (1 - w / n) * variance * (not only_looks)
            screen[FIRST_CLASS:] += 9
            before = self.moments(self.begin, end - w)[0]
            for k, counted in np.argwhere((excess**2 > screen) & (variance > 1e-12)).tolist():
                share, runs = before[k]
                is_rare = k >= FIRST_CLASS and min(share, 1 - share) < 0.2 and runs < 0.075
                is_scattered = round(runs * (n - w)) >= max(3, round((1 - share) * (n - w)) / 1.4)
                may_burst = is_rare and counted == VALUES and is_scattered
                if k >= len(self.cells.weights) or not self.cells.weights[k]:
                    continue
                if counted != is_rare and not may_burst:
                    continue
                if k == NOVEL and self.kind == "category" and excess[k, counted] <= 0:
                    continue
                n_tests = max(0.53 * np.log2(n / 8), 4) * self.budget * n / size
                n_tests *= (2 + abs(log(n / 1000))) ** 2
                price = max(log(n_tests / self.cells.weights[k]), 0)
                surprise = self.surprise(
                    (k, counted), end, w, price, only_looks, 4 if may_burst else 1
                )
                if counted == RUNS and excess[k, RUNS] <= 0:
                    surprise = min(surprise, self.surprise((k, VALUES), end, w, price, only_looks))
                ratio, rose = surprise / max(price - log(self.alpha), 1), excess[k, VALUES] > 0
                found.append(Evidence(NAMES[k], int(w), rose, ratio, exp(price - surprise)))
        return strongest(found)

    def surprise(self, name, end, w, price, only_looks, least=1):
        """Return minus the log of the chance that a sum strays as far as in a window of w."""
        n = end - self.begin
        mean, variance = (each[name] for each in self.moments(self.begin, end))
        inside = self.moments(end - w, end)[0][name].clip(0, 1)
        rest = self.moments(self.begin, end - w)[0][name].clip(0, 1)
        stretch = 1
        if name[0] < FIRST_CLASS:
            floor = min(self.moments(0, self.now)[1][name] / 2, mean * (1 - mean))
            stretch = mean * (1 - mean) / max(variance + 0.25 / n, floor)
        deviance = 2 * (w * divergence(inside, mean) + (n - w) * divergence(rest, mean))
        independent = normal_surprise(deviance * stretch)
        if self.kind == "error" or (independent < price and not only_looks):
            return independent
        is_flag = self.kind == "category" and len(self.cells.common) <= 2
        record = self.noise.record(name, w, self.now) if is_flag and name[1] == RUNS else inf
        if round(inside * w) > 2 * record:
            return independent

        factor, uncertainty = self.inflation(name, w, n, rest)
        factor = max(factor, least)
        hellinger = min(
            4 * (asin(sqrt(inside)) - asin(sqrt(rest))) ** 2 * w * (n - w) / n, deviance
        )
        z2 = hellinger + (deviance - hellinger) / factor**2.3
        z2 *= stretch / factor / (1 + 5 * (factor - 1) / w)
        freedom = 2 / uncertainty
        surprise = normal_surprise((freedom - 0.5) * log1p(z2 / freedom)) if freedom > 1 else 0
        beyond_usual = max(surprise - price + log(0.0375), 0)
        return surprise - beyond_usual + beyond_usual / (1 + 3 * (1 - 1 / factor))

    def inflation(self, name, w, n, rest):
        k, counted = name
        follows_location = k < FIRST_BUCKET and self.has_location
        lender = (LOCATION, VALUES) if follows_location else ALL_GROUPS
        factor, uncertainty = self.noise.inflation(name, w, n, self.memory(), self.n_live)
        lent, lent_uncertainty = self.noise.inflation(lender, w, n, self.memory(), self.n_live)
        if k < FIRST_CLASS:
            borrowed, lent_uncertainty = lent, max(lent_uncertainty, uncertainty)
        elif counted == RUNS and (k == NOVEL or (k == FIRST_COMMON and self.kind == "number")):
            borrowed = 1
        elif follows_location:
            borrowed = max(1 + min(2.5 * rest, 2.5 * (1 - rest), 1) * (lent - 1), lent**0.3)
        else:
            borrowed = 1 + min(10 * rest + 0.003, 1) ** 0.25 * (lent - 1)
        if borrowed > factor:
            factor, uncertainty = borrowed, lent_uncertainty
        return max(factor, self.least_inflation(name, w, rest)), uncertainty

    # What the order of the live values implies.

    @property
    def n_live(self):
        return self.now - self.shuffled

    def variance_of_change(self):
        """Return the largest variance between the live locations on either side of a block end."""
        sizes = [4 << scale for scale in range(self.now.bit_length())]
        ends = np.array([(self.now // size - age) * size for size in sizes for age in range(1, 8)])
        ends, sums = ends[ends > self.shuffled], self.sums[:, LOCATION, VALUES]
        before = (sums[ends] - sums[self.shuffled]) / (ends - self.shuffled)
        after = (sums[self.now] - sums[ends]) / (self.now - ends)
        share = (self.now - ends) / self.n_live
        return max(share * (1 - share) * (after - before) ** 2)

    def correlation(self, of_location):
        n_live = self.n_live
        if n_live < 24:
            return 1
        mean, variances = self.moments(self.shuffled, self.now)
        is_still = (mean[FIRST_COMMON:, VALUES] == 1).any()
        if self.has_location:
            is_still = variances[LOCATION, VALUES] <= 1e-9
        if self.shuffled and (mean[EXTREME, VALUES] > 0.5 or (is_still and n_live > 128)):
            return 0
        if of_location and self.has_location:
            variance = variances[LOCATION, VALUES]
            if n_live < self.shuffled:
                variance -= self.variance_of_change()
            first = self.shuffled + 1 if self.shuffled else 0
            steps = (self.squared_steps[self.now] - self.squared_steps[first]) / n_live
        else:
            varies = len(set(self.groups[self.begin : self.now])) > 1
            if 24 <= self.now - self.begin < n_live and varies:
                mean, variances = self.moments(self.begin, self.now)
            variance = variances[FIRST_BUCKET:, VALUES].sum()
            steps = 2 * mean[FIRST_BUCKET:, RUNS].sum()
        return 1 - steps / (2 * variance) if variance > 1e-9 else 1

    def memory(self):
        margin = 1 / sqrt(self.n_live + 1)
        return min(3 * (abs(self.correlation(of_location=True)) + margin) ** 2, 1)

    def slow_share(self, of_location):
        n_live = self.n_live
        if not 0 < n_live < self.shuffled or self.correlation(of_location) < 2 / sqrt(n_live):
            return 0
        which = [LOCATION] if of_location and self.has_location else slice(FIRST_COMMON, None)
        expected = self.moments(0, self.shuffled)[1][which, VALUES]
        shown = self.moments(self.shuffled, self.now)[1][which, VALUES]
        unseen = (expected * (1 - 4 / sqrt(n_live)) - shown).clip(0)
        return unseen.sum() / max(expected.sum(), 1e-12)

    def least_inflation(self, name, window, share):
        k, counted = name
        of_location, markov = k < FIRST_BUCKET, 1
        if counted == VALUES and (self.shuffled or not of_location):
            correlation = self.correlation(of_location) - 2 / sqrt(self.n_live + 1)
            markov = min((1 + correlation) / (1 - correlation), window)
        part = (
            1 if k < FIRST_CLASS else min(10 * share, 1) * (self.sums[self.shuffled, k, VALUES] > 0)
        )
        return max(markov, window * self.slow_share(of_location) * part)
