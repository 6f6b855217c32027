"""Measurements and procedures from end to end. Prints nothing. Internal: the public API is `gaugelens`."""
