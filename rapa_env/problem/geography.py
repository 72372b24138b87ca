"""Positions as (x, y), or on the globe as (longitude, latitude) in degrees."""

import numpy as np

from rapa_env.basics.arrays import Floats

EARTH_KM = 6371.0
KM_PER_DEGREE = EARTH_KM * np.pi / 180


def in_space(positions: Floats, is_geographic: bool) -> Floats:
    """Return points whose straight distances order as the true ones do: on the globe, in km."""
    if not is_geographic:
        return positions
    east, north = np.moveaxis(np.radians(positions), -1, 0)
    return EARTH_KM * np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
    )


def distances_between(starts: Floats, ends: Floats, is_geographic: bool) -> Floats:
    """Return the distances between positions that broadcast together. On the globe they are in km."""
    starts = in_space(starts, is_geographic)
    ends = in_space(ends, is_geographic)
    straight = np.sqrt(sum((starts[..., axis] - ends[..., axis]) ** 2 for axis in range(starts.shape[-1])))
    return 2 * EARTH_KM * np.arcsin(np.minimum(straight / (2 * EARTH_KM), 1)) if is_geographic else straight


def unwrapped(longitudes: Floats) -> Floats:
    """Return longitudes that run on past 180, where that keeps them together."""
    ordered = np.unique(np.round(longitudes[np.isfinite(longitudes)]))
    gaps = np.diff(ordered, append=ordered[:1] + 360)
    if not len(gaps) or gaps.max() < gaps[-1] + 30:
        return longitudes
    return np.where(longitudes < ordered[gaps.argmax()] + 1, longitudes + 360, longitudes)


def wrapped(longitudes: Floats) -> Floats:
    return np.where(np.abs(longitudes) > 180, (longitudes + 180) % 360 - 180, longitudes)
