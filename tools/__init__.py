"""Scripts for the manual. They are not installed."""
