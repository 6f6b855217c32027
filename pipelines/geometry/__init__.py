"""Dimensions from captures: bundles, notches, arcs and scales."""
