"""What a camera does to a plane, and the patterns from which that is found."""
