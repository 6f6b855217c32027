"""Files to arrays, and arrays to geometry. Internal: the public API is `gaugelens`.

A point or direction is a complex number x + iy, with x to the right, y down and pixel centres on whole numbers.
"""
