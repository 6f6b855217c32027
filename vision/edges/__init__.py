"""Edge and stroke positions to a fraction of a pixel, from the full picture's own pixels."""
