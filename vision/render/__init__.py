"""Scenes of known geometry, for tests, samples and validation."""
