import numpy as np


def rough_field(rng, stretch=1.0):
    """A sum of waves with the spectrum of Brownian terrain."""
    sizes, angles = 10 ** rng.uniform(0.3, 2.5, 400), rng.uniform(0, 7, 400)
    waves = sizes * np.array([np.cos(angles) * stretch, np.sin(angles)])
    phases, turn = rng.uniform(0, 7, 400), np.array([[0.8, 0.6], [-0.6, 0.8]])
    return lambda points: np.cos(points @ turn @ waves + phases) @ sizes**-0.8
