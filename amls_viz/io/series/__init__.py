"""Files with many steps: their times, and a dataset for each."""
