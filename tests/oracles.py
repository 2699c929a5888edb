"""The formulas as written, with none of the package's code."""

import numpy as np


def indicator_matrix(X, points):
    X = np.asarray(X, dtype=float).reshape(len(X), -1)
    return (X[:, None, :] <= np.asarray(points)[None]).all(axis=2).astype(float)


def detector(Y, m, covariance, eta=0.001, gamma=0.0):
    """The paper's scaled detector and its argmax j, for each k > m."""
    sums, precision = np.cumsum(Y, axis=0), np.linalg.inv(covariance)
    values, argmaxes = [], []
    for k in range(m + 1, len(Y) + 1):
        j = np.arange(m, k)[:, None]
        gap = sums[m - 1 : k - 1] / j - (sums[k - 1] - sums[m - 1 : k - 1]) / (k - j)
        norm = np.sqrt(np.einsum("ia,ab,ib->i", gap, precision, gap) / Y.shape[1])
        terms = (j * (k - j)).ravel() / m**1.5 * norm
        values.append(terms.max() * (m / k) ** (1.5 + eta) / max(((k - m) / k) ** gamma, 1e-10))
        argmaxes.append(m + terms.argmax())
    return np.array(values), np.array(argmaxes)


def kernel_covariance(Y, weight):
    centred = Y - Y.mean(axis=0)
    lags = np.abs(np.subtract.outer(np.arange(len(Y)), np.arange(len(Y))))
    return centred.T @ weight(lags) @ centred / (len(Y) - Y.shape[1])
