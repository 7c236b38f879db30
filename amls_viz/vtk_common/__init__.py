"""The one home of conversion between VTK's datasets and NumPy's arrays."""
