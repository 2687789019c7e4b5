"""Simulated tables for regressions, and statsmodels as the reference fit."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import expit

PEERS = {
    "logistic": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
    "linear": sm.families.Gaussian(),
}
MODELS = list(PEERS)
OPTIONS = {"key": "id", "response": "y", "feature": ["a", "kind", "b"]}


def simulated(model="logistic", rows=20_000, seed=0):
    """Two numeric features and a categorical one. No model here fits it exactly."""
    random = np.random.default_rng(seed)
    a, b = random.normal(size=rows), random.exponential(size=rows)
    kind = random.choice(["red", "green", "blue"], rows, p=[0.6, 0.3, 0.1])
    eta = -2.5 + a - 0.5 * b + 0.1 * a**2 + 0.7 * (kind == "green")
    if model == "logistic":
        y = (random.random(rows) < expit(eta)).astype(int)
    else:
        y = random.poisson(np.exp(eta)) if model == "poisson" else random.normal(eta, 0.5 + b)
    return pd.DataFrame({"id": np.arange(rows), "y": y, "a": a, "kind": kind, "b": b})


def model_matrix(table):
    levels = {f"kind[{level}]": 1.0 * (table["kind"] == level) for level in ("green", "red")}
    return pd.DataFrame({"intercept": 1.0, "a": table["a"], **levels, "b": table["b"]})


def peer_fit(model, table, weights=None, matrix=None):
    matrix = model_matrix(table) if matrix is None else matrix
    weights = None if weights is None else np.asarray(weights)
    peer = sm.GLM(table["y"].astype(float), matrix, PEERS[model], var_weights=weights)
    return peer.fit(cov_type="HC0", tol=1e-12)


def field(estimates, name="estimate"):
    return np.array([getattr(each, name) for each in estimates], float)
