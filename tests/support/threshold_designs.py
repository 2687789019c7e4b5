"""Small populations for the threshold designs, repeated so that one draw makes many trials.

Each repeat has keys and strata of its own, and so independent random numbers.
"""

import itertools

import numpy as np
import pandas as pd

import steadysample as ss


def repeated(population, trials):
    """The population's rows once for each trial. `unit` numbers them, and `key` its `name`s."""
    rows = population.assign(unit=np.arange(len(population)))
    names = rows.pop("name") if "name" in rows else rows["unit"]
    table = rows.iloc[np.tile(rows["unit"], trials)].reset_index(drop=True)
    trial = np.repeat(np.arange(trials), len(rows))
    key = trial * (names.max() + 1) + np.tile(names, trials)
    return table.assign(trial=trial, same_trial=trial, key=key)


def population(names, seed=0):
    """Names in two markets, on one of three devices, with simulated weights, days and grades.

    Nodes 0 to 2 hold about 60%, 30% and 10% of the units, and node 2 only early days.
    """
    random = np.random.default_rng(seed)
    rows = pd.DataFrame({"name": np.tile(np.arange(names), 2), "market": np.repeat([0, 1], names)})
    count, rank = len(rows), rows["name"] + 1
    site = random.permutation(np.searchsorted([0.6, 0.9], np.arange(count) / count))
    return rows.assign(
        device=random.choice(3, count, p=[0.6, 0.3, 0.1]),
        hits=random.uniform(0.5, 1.5, count) * (3 - 2 * rows["market"]) / rank**0.7,
        revenue=random.lognormal(0, 1, count) * (random.random(count) < 0.7),
        day=random.integers(0, np.where(site == 2, 6, 10)),
        grade=random.binomial(3, 0.8 - 0.35 * np.log(rank) / np.log(names)),
        site=site,
    )


def designs(size, trials, precision):
    """Options of `draw` for a repeated `population`, with about `size` units in each market."""
    plain = {"weight": "hits", "by": ["trial", "market"], "size": size}
    sizeless = plain | {"size": None}
    return {
        "es": plain,
        "priority": plain | {"method": "priority"},
        "poisson": plain | {"method": "poisson"},
        "several weights": plain | {"weight": ["hits", "revenue"]},
        "two stratifications": plain | {"also_by": ["same_trial", "device"]},
        "total size": sizeless | {"total_size": 2 * size * trials, "min_size": 3},
        "precision": sizeless
        | {"precision": precision, "precision_column": "grade", "min_size": 3},
        "half-life": plain | {"half_life": 4, "time_column": "day"},
    }


def true_weights(rows, options, weight="hits"):
    if "half_life" not in options:
        return rows[weight]
    return rows[weight] * 0.5 ** ((rows["day"].max() - rows["day"]) / options["half_life"])


def draw(table, **options):
    return ss.draw(table, key="key", keep=["unit", "grade"], allow_empty=True, **options)


def draw_nodes(table, **options):
    """Three uneven nodes and an empty one."""
    return [draw(table[table["site"] == site], **options) for site in range(4)]


def expansions(sample, trials, units):
    """For each trial and unit, 1 / probability if it was sampled, and otherwise 0."""
    matrix, rows = np.zeros((trials, units)), sample.rows
    matrix[rows["trial"], rows["unit"]] = 1 / rows["inclusion_probability"]
    return matrix


def successive_probabilities(weights, size):
    """The exact inclusion probabilities of `es`, from every order of drawing one by one."""
    weights = np.asarray(weights, float)
    chances = np.zeros(len(weights))
    for order in itertools.permutations(range(len(weights)), min(size, len(weights))):
        drawn = weights[list(order)]
        chances[list(order)] += np.prod(drawn / (weights.sum() - np.cumsum(drawn) + drawn))
    return chances.clip(max=1)
