"""Tables as people type and export them: bytes, cells, layout, numbers, columns."""
