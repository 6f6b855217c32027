"""Temperatures from thermal frames."""
