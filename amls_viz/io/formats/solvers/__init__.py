"""Solvers' results and meshers' decks."""
