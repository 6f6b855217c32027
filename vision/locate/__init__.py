"""Finding features to about a pixel, on a reduced picture."""
