"""Distances in the plane and on the Earth."""

import numpy as np

from cutstream_core.arrays import Matrix

EARTH_RADIUS = 6371.0088
"""The mean radius in kilometres."""


def euclidean_distances(origins: Matrix, destinations: Matrix) -> Matrix:
    distances: Matrix = np.hypot(*(np.subtract.outer(origins[:, axis], destinations[:, axis]) for axis in (0, 1)))
    return distances


def great_circle_distances(origins: Matrix, destinations: Matrix) -> Matrix:
    """Return kilometres by the haversine formula, for rows of longitude and latitude in radians."""
    east, north = (np.sin(np.subtract.outer(origins[:, axis], destinations[:, axis]) / 2) ** 2 for axis in (0, 1))
    chord = north + np.outer(np.cos(origins[:, 1]), np.cos(destinations[:, 1])) * east
    distances: Matrix = 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(chord, 1.0)))
    return distances
