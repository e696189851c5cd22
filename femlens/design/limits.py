"""Bounds on input, far above real use, so that a slip is refused at once instead of running for hours."""

from numbers import Real

from femlens.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_DESIGN_BYTES = 20_000_000
MAX_PATTERN_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_RINGS = 20_000
MAX_TABLE_ROWS = 20_000
MAX_STUDY_POINTS = 100_000
MAX_FEEDS = 360
MAX_FREQUENCIES = 10_001
MIN_FREQ_GHZ = 0.001
MAX_FREQ_GHZ = 5_000.0
MAX_SIZE_MM = 1e6
# Radii closer than this are one radius: tables carry rounding in their last digits.
TOUCH_MM = 2e-6


def checked_number(name: str, value: object, least: float, most: float) -> float:
    """For an option or argument."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise InputError(f"{name} is {value!r}. Give a number from {least:g} to {most:g}.")
    return float(value)
