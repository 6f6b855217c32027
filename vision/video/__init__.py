"""Frames from cameras and video files: reading, judging and averaging them."""
