"""Least-squares circles."""

import numpy as np

from vision.pieces import Arc


def algebraic_circle(points: np.ndarray) -> Arc:
    """Taubin's fit: direct, and nearly free of the bias that the simplest algebraic fit has on short arcs."""
    middle = points.mean()
    offset = points - middle
    square = np.abs(offset) ** 2
    size = 2 * np.sqrt(square.mean()) + 1e-30
    design = np.array([(square - square.mean()) / size, offset.real, offset.imag])
    a, b, c = np.linalg.eigh(design @ design.T)[1][:, 0]
    centre = -complex(b, c) * size / 2 / (a if abs(a) > 1e-12 else 1e-12)
    return Arc(complex(middle + centre), float(np.sqrt(abs(centre) ** 2 + square.mean())))


def circle_residuals(parameters: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distances inside the circle (x, y, radius), and their derivatives by those three."""
    offset = points - complex(parameters[0], parameters[1])
    distance = np.maximum(np.abs(offset), 1e-30)
    return parameters[2] - distance, np.column_stack(
        [offset.real / distance, offset.imag / distance, np.ones(len(points))]
    )


def geometric_circle(points: np.ndarray) -> Arc:
    """The circle with the least sum of squared orthogonal distances (Gauss-Newton)."""
    start = algebraic_circle(points)
    parameters = np.array([start.centre.real, start.centre.imag, start.radius])
    for _ in range(200):
        residual, jacobian = circle_residuals(parameters, points)
        step = np.linalg.lstsq(jacobian, -residual)[0]
        parameters += step
        if np.abs(step).max() < 1e-13 * abs(parameters[2]):
            break
    return Arc(complex(parameters[0], parameters[1]), float(parameters[2]))
