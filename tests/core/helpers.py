import numpy as np

from amls_viz.core.polynomials import exponents


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def monomials(points, degree):
    return np.prod(points[:, None] ** exponents(points.shape[1], degree), axis=2)


def central_differences(function, points, step=1e-6):
    steps = step * np.eye(points.shape[1])
    return np.stack([function(points + s) - function(points - s) for s in steps], -1) / (2 * step)


def on_sphere(count, seed=0):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def scatter(count, dimension, seed=0):
    return np.random.default_rng(seed).random((count, dimension))
