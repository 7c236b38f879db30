"""Rasters and layers."""
