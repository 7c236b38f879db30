"""The cover of a mesh: nodes and weights by distance along it."""
