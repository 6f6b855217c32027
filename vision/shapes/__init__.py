"""Located features to dimensions with their uncertainties, in pixels and radians."""
