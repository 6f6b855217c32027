"""Measuring with nobody at the keyboard: batches, watched folders and captures from a camera."""
