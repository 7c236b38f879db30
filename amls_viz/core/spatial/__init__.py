"""Geometry on bare points: orders, neighbours, trees, hulls and cells."""
