"""Imagers' files written from known temperatures, by running each format's description forwards."""

import io
import math
import struct

import numpy as np
from PIL import Image

R1, R2, B, F, OFFSET = 14866.5, 0.011086, 1395.7, 1.0, -5859
AIR = (0.006569, 0.01262, -0.002276, -0.00667, 1.9)


def planck(celsius):
    return R1 / (R2 * (np.exp(B / (celsius + 273.15)) - F)) - OFFSET


def counts(celsius, emissivity=0.95, distance=2.0, reflected=20.0, air=23.0, humidity=0.5, window=1.0):
    """What reaches the detector from a surface, through the air and a window at 30 °C."""
    h = humidity * math.exp(1.5587 + 0.06939 * air - 0.00027816 * air**2 + 6.8455e-7 * air**3)
    a1, a2, b1, b2, x = AIR
    tau = x * math.exp(-(distance**0.5) * (a1 + b1 * h**0.5)) + (1 - x) * math.exp(
        -(distance**0.5) * (a2 + b2 * h**0.5)
    )
    leaving = emissivity * planck(celsius) + (1 - emissivity) * planck(reflected)
    return np.rint(window * (tau * leaving + (1 - tau) * planck(air)) + (1 - window) * planck(30.0)).astype(np.uint16)


def fff(raw, order="<", header_order=">", png=None, seconds=0, serial=b"42", emissivity=0.95, humidity=0.5, window=1.0):
    """`png` is None for plain counts, or "swapped" or "straight"."""
    height, width = raw.shape
    body = raw.astype(order + "u2").tobytes()
    if png:
        Image.fromarray(raw.byteswap() if png == "swapped" else raw).save(stream := io.BytesIO(), "PNG")
        body = stream.getvalue()
    image = struct.pack(order + "3H26x", 2, width, height) + body
    camera = bytearray(0x400)
    for offset, layout, values in (
        (0, "H", [2]),
        (0x20, "6f4xf", [emissivity, 2, 293.15, 296.15, 303.15, window, humidity]),
        (0x58, "3f", [R1, B, F]),
        (0x70, "5f", AIR),
        (0x90, "4f", [393.15, 253.15, 423.15, 233.15]),
        (0xD4, "32s16x16s", [b"Rendered", serial]),
        (0x308, "if2H", [OFFSET, R2, 7000, 60000]),
        (0x384, "I", [seconds]),
    ):
        struct.pack_into(order + layout, camera, offset, *values)
    head = b"FFF\0" + struct.pack(header_order + "16x3I32x", 100, 64, 2)
    head += struct.pack(header_order + "H10xII12x", 0x20, 128, len(camera))
    head += struct.pack(header_order + "H10xII12x", 1, 128 + len(camera), len(image))
    return head + camera + image


def picture(kind="JPEG"):
    Image.new("RGB", (16, 12), "orange").save(stream := io.BytesIO(), kind)
    return stream.getvalue()


def flir_jpeg(record, piece=2000):
    pieces = [record[start : start + piece] for start in range(0, len(record), piece)]
    segments = (
        b"\xff\xe1" + struct.pack(">H5s3B", len(part) + 10, b"FLIR", 1, index, len(pieces) - 1) + part
        for index, part in enumerate(pieces)
    )
    return b"\xff\xd8" + b"".join(segments) + picture()[2:]


def state_grid(celsius, further=True):
    height, width = celsius.shape
    data = struct.pack("<3H14s", 256, width, height, b"20250304050607") + celsius.astype("<f4").tobytes()
    data += struct.pack("<2f", 0.9, 21.5)
    if further:
        data += struct.pack("<BIBf32s32s32s", 24, 3, 45, 22.0, b"Maker", b"Model", b"007")
    return picture() + data + struct.pack("<I", len(picture())) + bytes.fromhex("3766071a123a4c9fa95d21d2da7d26bc")


def irg(celsius):
    height, width = celsius.shape
    head = struct.pack("<2sHI2H18x4I", b"\xca\xac", 128, celsius.size, height, width, 9700, 2931500, 2981500, 20000)
    kelvin = np.rint((celsius + 273.15) * 16).astype("<u2")
    return head.ljust(126, b"\0") + b"\xac\xca" + bytes(celsius.size) + kelvin.tobytes()


def tiff(array, **options):
    import tifffile

    tifffile.imwrite(stream := io.BytesIO(), array, **options)
    return stream.getvalue()


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()
