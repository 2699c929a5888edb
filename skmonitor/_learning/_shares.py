"""How alpha is divided: among the methods, then among the probes, then among a probe's tests."""

# The fences and the split test divide theirs equally among the features.
METHOD_SHARES = {
    "cusum": {"probes": 1.0},
    "multiscale": {"probes": 1.0},
    "combined": {"probes": 0.9, "split": 0.1},
    "auto": {"probes": 0.8, "split": 0.1, "fence": 0.1},
}

# Probes get alpha in proportion to these weights.
WEIGHTS = {
    "group": 1.0,  # If it has no points, its sentinels share this.
    "margins": 0.5,  # The features of a joint group, together.
    "missing rate": 1.0,  # Of a feature with RARE_COUNT or more gaps while learning.
    # The events that a sentinel waits for give evidence so fast that a small part costs few rows.
    "sentinel": 0.01,
}

# For each detector, the part of a probe's share that each test gets. A cusum with none is shown
# to the user, and raises nothing.
TEST_SHARES = {
    "cusum": {"cusum": 1.0},
    "multiscale": {"cusum": 0.0, "multiscale": 1.0},
    "combined": {"cusum": 0.5, "multiscale": 0.5},
}
TEST_SHARES["auto"] = TEST_SHARES["combined"]
MARGIN_SHARES = {"multiscale": 1.0}
