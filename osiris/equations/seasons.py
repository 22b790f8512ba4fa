"""The yearly cycle of a stressor or of a series."""

import numpy as np

from osiris.equations.arrays import Array

MIDDLES = (np.arange(12) + 0.5) / 12
"""A month's value lies at its middle, as in a series, and straight lines join them."""


def seasonal(t: Array, amplitude: Array, period: Array, peak: Array) -> Array:
    return amplitude * np.cos(2 * np.pi / period * (t - peak))


def without_seasons(time: Array, value: Array, ordinary: Array) -> Array:
    """Each value less what is usual at its time of year, among the values that are marked `ordinary`."""
    from scipy.interpolate import CubicSpline

    # Months are centred on the samples, so that values dated on the first do not fall to either side of an edge.
    offset = np.angle(np.exp(24j * np.pi * time[ordinary]).sum()) / (2 * np.pi)
    place = 12 * time[ordinary] - offset
    months, month = np.unique(np.round(place) % 12, return_inverse=True)
    count = np.bincount(month)
    middles = (months + offset + np.bincount(month, place - np.round(place)) / count) / 12
    # A curve through monthly means cuts the peaks off daily values, and the second pass takes up what is left.
    for _ in range(2):
        means = np.bincount(month, value[ordinary]) / count
        value = value - CubicSpline([*middles, middles[0] + 1], [*means, means[0]], bc_type="periodic")(time)
    return value
