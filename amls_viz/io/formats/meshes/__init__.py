"""Meshes, and VTK's own formats."""
