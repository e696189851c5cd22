"""Numbers to CSV text, a column at a time. A dense sweep has millions, and Python's formatting would outlast the solve.

A column is bytes (…, width), padded with zero bytes that are dropped when rows are joined.
"""

import numpy as np

_DIGIT_TRIPLES = np.array([list(f"{number:03d}".encode()) for number in range(1000)], dtype=np.uint8)


def text_column(texts: list[str]) -> np.ndarray:
    return np.array([text.encode() for text in texts]).view(np.uint8).reshape(len(texts), -1)


# Positive and then negative whole parts with their point, each as the eight bytes of one integer.
_WHOLE_PARTS = np.array([f"{sign}{number}." for sign in ("", "-") for number in range(1000)], dtype="S8").view("u8")


def fixed_column(values: np.ndarray, decimals: int) -> np.ndarray:
    """As "%.5f" would write them, for sizes below 1000 and up to six decimals."""
    if not np.abs(values).max() < 999:
        raise ValueError("a result is too large to write, or is not a number")
    whole, part = np.divmod(np.rint(np.abs(values) * 10**decimals).astype(np.int32), 10**decimals)
    whole[(values < 0) & ((whole > 0) | (part > 0))] += 1000
    high, low = np.divmod(part * 10 ** (6 - decimals), 1000)
    digits = [
        _WHOLE_PARTS[whole][..., None].view(np.uint8)[..., :5],
        _DIGIT_TRIPLES.take(high, axis=0),
        _DIGIT_TRIPLES.take(low, axis=0),
    ]
    return np.concatenate(digits, axis=-1)[..., : 5 + decimals]


def join_rows(columns: list[np.ndarray]) -> bytes:
    """The columns broadcast against each other."""
    shape = np.broadcast_shapes(*(column.shape[:-1] for column in columns))
    rows = np.full((*shape, sum(column.shape[-1] + 1 for column in columns)), ord(","), dtype=np.uint8)
    start = 0
    for column in columns:
        rows[..., start : start + column.shape[-1]] = column
        start += column.shape[-1] + 1
    rows[..., -1] = ord("\n")
    return rows.tobytes().translate(None, b"\0")
