"""Rasters on paper, by Matplotlib alone: a map for a report, and a plain picture.

A `Sheet` says what is to be shown, and `layout` puts it on a `Page`.
"""
