"""Line-pair gauges: the draft JJF specification for gauges made to GB/T 23903."""

from calibration_models.uncertainty import Uncertain


def density_lp_mm(width_mm: Uncertain, lines: int) -> Uncertain:
    """Formula (1): L = (2n − 1) / (2H)."""
    return (2 * lines - 1) / (2 * width_mm)


def nominal_width_mm(nominal_lp_mm: float, lines: int) -> float:
    """Formula (1) solved for the width."""
    return (2 * lines - 1) / (2 * nominal_lp_mm)


def density_error_percent(width_mm: Uncertain, lines: int, nominal_lp_mm: float) -> Uncertain:
    """Formula (2): δ = (L0 − L) / L × 100 % = (H / H0 − 1) × 100 %."""
    return (width_mm / nominal_width_mm(nominal_lp_mm, lines) - 1) * 100
