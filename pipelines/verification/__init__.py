"""Validation of the software against worked examples and rendered scenes."""
