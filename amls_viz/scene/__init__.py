"""Views of a result, for the window and for pictures alike."""

from amls_viz.scene.picture import save_map, save_picture

__all__ = ["save_map", "save_picture"]
