"""Files to arrays, and arrays to geometry. Internal: the public API is `gaugelens`."""
