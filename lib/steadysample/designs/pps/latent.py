"""Latent samples: samples of fractional size, and the three steps that act on them.

Hentschel, Haas and Tian, "Exact PPS Sampling with Bounded Sample Size", algorithms 2 to 4.

Weights summed in another order differ in their last bits, so no step may hinge on those. Each
takes the same random numbers whichever branch it follows, and picks the same items on both sides
of a tie.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# A size that is this close to a whole number, in proportion, is that number.
TOLERANCE = 1e-11

_NOBODY = -1


@dataclass(frozen=True)
class Latent:
    """Full items, then one partial item if `fraction`, its chance of being output, is above 0."""

    items: NDArray[np.int64]
    fraction: float = 0.0

    @classmethod
    def of(cls, full: NDArray[np.int64], partial: int, fraction: float) -> "Latent":
        """Build one in a standard order, treating a fraction of nearly 0 or 1 as exactly that."""
        slack = TOLERANCE * (len(full) + fraction)
        if fraction <= slack or partial == _NOBODY:
            return cls(np.sort(full))
        if fraction >= 1 - slack:
            return cls(np.sort(np.append(full, partial)))
        return cls(np.append(np.sort(full), partial), fraction)

    @property
    def full(self) -> NDArray[np.int64]:
        return self.items[:-1] if self.fraction else self.items

    @property
    def partial(self) -> int:
        return int(self.items[-1]) if self.fraction else _NOBODY

    @property
    def size(self) -> float:
        return len(self.full) + self.fraction


def downsample(latent: Latent, factor: float, random: np.random.RandomState) -> Latent:
    """Multiply every item's chance of being output by `factor`, which is at most 1."""
    chance, shuffled = random.random(), random.permutation(latent.full)
    size = factor * latent.size
    whole = math.floor(size * (1 + TOLERANCE))
    fraction = max(size - whole, 0.0)
    if factor >= 1 or whole > len(shuffled):
        return latent
    if whole == 0:
        stays = len(shuffled) == 0 or chance <= latent.fraction / latent.size
        return Latent.of(shuffled[:0], latent.partial if stays else int(shuffled[0]), fraction)
    if whole == len(shuffled):
        if chance * (1 - fraction) <= 1 - factor * latent.fraction:
            return Latent.of(shuffled, latent.partial, fraction)
    elif chance >= factor * latent.fraction:
        return Latent.of(shuffled[1 : whole + 1], int(shuffled[0]), fraction)
    # The partial item becomes full, and a full one takes its place.
    return Latent.of(np.append(shuffled[1:whole], latent.partial), int(shuffled[0]), fraction)


def union(latents: Sequence[Latent], random: np.random.RandomState) -> Latent:
    """Join latent samples of different items, leaving each item's chance as it was."""
    partials = np.array([latent.partial for latent in latents], dtype=np.int64)
    fractions = np.array([latent.fraction for latent in latents])
    promoted, partial, fraction = _contest(partials, fractions, random)
    full = np.concatenate([promoted, *(latent.full for latent in latents)])
    return Latent.of(full, partial, fraction)


def union_of_items(
    items: NDArray[np.int64], probabilities: NDArray[np.float64], random: np.random.RandomState
) -> Latent:
    """The union, in random order, of one latent sample for each item."""
    order = random.permutation(len(items))
    return Latent.of(*_contest(items[order], probabilities[order], random))


def output(latent: Latent, random: np.random.RandomState) -> NDArray[np.int64]:
    """The items of an actual sample: the full ones and, with its chance, the partial one."""
    return latent.items if random.random() < latent.fraction else latent.full


def _contest(
    items: NDArray[np.int64], fractions: NDArray[np.float64], random: np.random.RandomState
) -> tuple[NDArray[np.int64], int, float]:
    """Unite partial items in pairs, a round at a time: the full items, and the one left over.

    If a pair's fractions add up to 1 or less, the winner takes both. Otherwise the winner
    becomes full and the loser keeps the excess. Neither one's expectation changes.
    """
    full = [items[:0]]
    while len(items) > 1:
        half = len(items) // 2
        left, right, odd = slice(half), slice(half, 2 * half), slice(2 * half, None)
        a, b = fractions[left], fractions[right]
        both, chance = a + b, random.random(half)
        left_goes_on = chance * both < a
        over = np.flatnonzero(both > 1)
        if len(over):
            left_wins = chance[over] * (2 - both[over]) < 1 - b[over]
            full.append(np.where(left_wins, items[left][over], items[right][over]))
            left_goes_on[over] = ~left_wins
            both[over] -= 1
        going_on = items[right] + left_goes_on * (items[left] - items[right])
        items = np.concatenate([going_on, items[odd]])
        fractions = np.concatenate([both, fractions[odd]])
    if len(items) == 0:
        return items, _NOBODY, 0.0
    return np.concatenate(full), int(items[0]), float(fractions[0])
