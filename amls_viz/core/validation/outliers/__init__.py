"""Finds wrong rows by what their neighbours predict. No method is asked, so all agree on them."""
