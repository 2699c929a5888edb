"""How alpha is divided: among the methods, then among the probes, then among a probe's tests."""

# The features have what these leave, as far as they are watched.
RELATIONS_SHARE = 0.2  # The derived series divide it equally.
SEGMENTS_SHARE = 0.4  # They divide it about as they do the rows.
VOLUME_SHARE = 0.1

# All but the probes divide theirs equally among the features.
METHOD_SHARES = {
    "cusum": {"probes": 1.0},
    "multiscale": {"probes": 1.0},
    "combined": {"probes": 0.85, "onsets": 0.1, "split": 0.05},
    "auto": {
        "probes": 0.74,
        "onsets": 0.1,
        "split": 0.05,
        "fence": 0.05,
        "steps": 0.05,
        "breakage": 0.01,  # Its evidence comes so fast that a small part costs few rows.
    },
}

# Probes get theirs in proportion to these weights.
WEIGHTS = {
    "group": 1.0,  # If it has no points, its sentinels share this.
    "margins": 0.5,  # The features of a joint group, together.
    "codes": 0.25,  # Whole numbers that came as text, as levels.
    "missing rate": 1.0,  # Of a feature with RARE_COUNT or more gaps while learning.
    # The events that a sentinel waits for give evidence so fast that a small part costs few rows.
    "sentinel": 0.01,
}

# The part of a probe's share that each test gets. A cusum with none is shown to the user, and
# raises nothing.
TEST_SHARES = {
    "cusum": {"cusum": 1.0},
    "multiscale": {"cusum": 0.0, "multiscale": 1.0},
    "margin": {"multiscale": 1.0},
    "combined": {"cusum": 0.1, "multiscale": 0.9},
    # A joint grid has no tests of location and spread, so small changes are left to the cusum.
    "combined, joint": {"cusum": 0.5, "multiscale": 0.5},
}

# Within the multiscale test: the omnibus, location and spread, as far as there are such scores.
STATISTIC_WEIGHTS = (0.2, 0.55, 0.25)
