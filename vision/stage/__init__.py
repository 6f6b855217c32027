"""Captures at known stage positions as one scene."""
