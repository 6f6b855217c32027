"""Rendered video of a disc."""

from dataclasses import replace

import cv2

from vision.render import parts
from vision.render.optics import CLEAN, render

RADIUS, SIZE = 50, (176, 144)


def frames(count=6, drift=0.0, **changes):
    """Frames in blue, green and red, each with its own noise, and `drift` pixels further to the right."""
    optics = replace(CLEAN, **changes)
    greys = (render(parts.disc(RADIUS, 2j + drift * seed), *SIZE, optics, seed) for seed in range(count))
    return [cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR) for grey in greys]


def recorded(path, pictures, codec="FFV1"):
    writer = cv2.VideoWriter(str(path), cv2.CAP_FFMPEG, cv2.VideoWriter_fourcc(*codec), 25, pictures[0].shape[1::-1])
    assert writer.isOpened()
    for picture in pictures:
        writer.write(picture)
    writer.release()
    return path
