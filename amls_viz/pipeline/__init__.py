"""From data and settings to a result, on NumPy. Every default is chosen here, once."""
