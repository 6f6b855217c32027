"""Image files to captures in linear light."""
