"""From named columns to positions and fields."""
