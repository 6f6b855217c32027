"""Thermal imagers' files as temperatures, and what is in view in them."""
