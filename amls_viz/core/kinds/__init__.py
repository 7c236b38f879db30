"""Kinds of value. Each is fitted as plain columns, from which it makes the field's answers."""

KINDS = ("plain", "nonnegative", "log", "angle", "label")
