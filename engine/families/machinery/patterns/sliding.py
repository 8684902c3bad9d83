"""The one pass of a bank of dilated filters along a signal, and the statistics of their responses.

Counts over thresholds follow MiniRocket, and the contest between filters Hydra (Dempster, Schmidt and Webb 2021 and
2023). A bank's sixteen filters share a dilation and fill the lanes of one vector, so a pass writes only at its end.
"""

import numpy as np

from curvewise.engine.arrays import Indices, Singles
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.lanes import WIDTH, filled, greatest, least, load, maximum, square_root, store, where

TAPS = 9
THRESHOLDS = 4
BANK_FEATURES = (THRESHOLDS + 2) * WIDTH
MOST_WINDOWS = 96
CLEARANCE = 1e-4
"""Responses this close are equal. Counts and rounded data make many ties, which rounding error must not settle."""


def spread_dilations(length: int, n_banks: int, rng: np.random.Generator) -> Indices:
    """Evenly in the logarithm, from 1 to the dilation at which a filter spans the series."""
    shares = (np.arange(n_banks) + rng.random(n_banks)) / n_banks
    return (max((length - 1) / (TAPS - 1), 1) ** shares).astype(np.int64)


def windows(signals: Singles, dilation: int, margin: int, stride: int = 1) -> Singles:
    """What a filter sees of each of `signals` (curves, points), or a sample of it: shape (curves, positions, taps)."""
    length, reach = signals.shape[1], TAPS // 2 * dilation
    # An odd multiple, which keeps out of step with most periodic signals.
    stride *= (length - 2 * margin) // (stride * MOST_WINDOWS) | 1
    padded = np.zeros((len(signals), length + 2 * reach), np.float32)
    padded[:, reach : reach + length] = signals
    return padded[:, np.arange(margin, length - margin, stride)[:, None] + dilation * np.arange(TAPS)]


@compiled
def slide(
    signals: Singles,
    dilations: Indices,
    margins: Indices,
    strides: Indices,
    floors: Singles,
    filters: Singles,
    thresholds: Singles,
) -> Singles:
    """Shape (curves, banks × statistics × filters). `signals` has one signal for each bank, or one for them all.

    A response is the filter's product with a window. If the bank's floor is positive, it is divided by
    √(the window's variance + floor), so that it tells of shape and not of size. The statistics are how often it passes
    each threshold, the root of its sum where it is the bank's greatest, and the root of how often it is the least.
    """
    n_curves, n_signals, length = signals.shape
    statistics = np.empty((n_curves, len(filters) * BANK_FEATURES), np.float32)
    padded, gains = np.empty(TAPS * length, np.float32), np.empty(length, np.float32)
    for t in range(TAPS * length):
        padded[t] = 0.0
    for i in range(n_curves):
        for bank in range(len(filters)):
            step, floor, own = dilations[bank], floors[bank], bank % n_signals
            for t in range(length):
                padded[np.uintp(TAPS // 2 * length + t)], gains[t] = signals[i, own, t], 1.0
            first = TAPS // 2 * (length - step)
            for t in range(length if floor > 0 else 0):
                total = squares = np.float32(0)
                for tap in range(TAPS):
                    change = padded[np.uintp(first + t + tap * step)] - signals[i, own, t]
                    total, squares = total + change, squares + change * change
                mean = total / np.float32(TAPS)
                gains[t] = np.float32(1) / np.sqrt(abs(squares / np.float32(TAPS) - mean * mean) + floor)

            w0, w1, w2 = load(filters, (bank, 0, 0)), load(filters, (bank, 1, 0)), load(filters, (bank, 2, 0))
            w3, w4, w5 = load(filters, (bank, 3, 0)), load(filters, (bank, 4, 0)), load(filters, (bank, 5, 0))
            w6, w7, w8 = load(filters, (bank, 6, 0)), load(filters, (bank, 7, 0)), load(filters, (bank, 8, 0))
            b0, b1 = load(thresholds, (bank, 0, 0)), load(thresholds, (bank, 1, 0))
            b2, b3 = load(thresholds, (bank, 2, 0)), load(thresholds, (bank, 3, 0))
            c0 = c1 = c2 = c3 = wins = losses = filled(filters, 0.0)
            for t in range(first + margins[bank], first + length - margins[bank], strides[bank]):
                response = w0 * padded[np.uintp(t)] + w1 * padded[np.uintp(t + step)]
                response += w2 * padded[np.uintp(t + 2 * step)] + w3 * padded[np.uintp(t + 3 * step)]
                response += w4 * padded[np.uintp(t + 4 * step)] + w5 * padded[np.uintp(t + 5 * step)]
                response += w6 * padded[np.uintp(t + 6 * step)] + w7 * padded[np.uintp(t + 7 * step)]
                response += w8 * padded[np.uintp(t + 8 * step)]
                response *= gains[np.uintp(t - first)]
                c0, c1 = where(response > b0, c0 + 1.0, c0), where(response > b1, c1 + 1.0, c1)
                c2, c3 = where(response > b2, c2 + 1.0, c2), where(response > b3, c3 + 1.0, c3)
                wins = where(response + CLEARANCE > greatest(response), wins + maximum(response - CLEARANCE, 0.0), wins)
                losses = where(response - CLEARANCE < least(response), losses + 1.0, losses)
            at = bank * BANK_FEATURES
            store(statistics, (i, at), c0)
            store(statistics, (i, at + WIDTH), c1)
            store(statistics, (i, at + 2 * WIDTH), c2)
            store(statistics, (i, at + 3 * WIDTH), c3)
            store(statistics, (i, at + 4 * WIDTH), square_root(wins))
            store(statistics, (i, at + 5 * WIDTH), square_root(losses))
    return statistics
