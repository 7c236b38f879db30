"""Longitude and latitude in degrees, as directions from the globe's centre."""

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows


def on_sphere(lonlat: Floats) -> Floats:
    """Unit vectors."""
    lon, lat = np.radians(lonlat[:, :2]).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def centre_of(lonlat: Floats) -> tuple[float, float]:
    """The mean direction, which unlike the mean longitude survives the date line and the poles."""
    x, y, z = on_sphere(lonlat[finite_rows(lonlat[:, :2])]).sum(axis=0)
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))
