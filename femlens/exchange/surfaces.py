"""Watertight STL of outlines turned about z, and the near field for ParaView, both through meshio."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from femlens.rings.medium import Medium
from femlens.wave.near_field import NearField

# How far a facet may lie from its circle.
CHORD_ERROR_MM = 0.002


def write_stl(path: Path, outlines: Sequence[np.ndarray]) -> None:
    import meshio

    points, triangles, start = [], [], 0
    for outline in outlines:
        radius_mm = outline.real.max()
        # A multiple of four, so that the solid's extent is its true diameter.
        count = 4 * max(math.ceil(math.pi / 4 * math.sqrt(radius_mm / (2 * CHORD_ERROR_MM))), 8)
        around = np.outer(outline.real, np.exp(2j * np.pi * np.arange(count) / count))
        points.append(np.column_stack([around.real.ravel(), around.imag.ravel(), np.repeat(outline.imag, count)]))
        # All the points of a corner on the axis are one.
        here = start + count * np.arange(len(outline))[:, None] + np.arange(count) * (outline.real > 0)[:, None]
        beside, onward = np.roll(here, -1, axis=1), np.roll(here, -1, axis=0)
        across = np.roll(onward, -1, axis=1)
        faces = np.stack([here, beside, across, here, across, onward], axis=-1).reshape(-1, 3)
        triangles.append(faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)])
        start += around.size
    meshio.write(path, meshio.Mesh(np.vstack(points) + 0.0, [("triangle", np.vstack(triangles))]), "stl", binary=True)


def write_field(path: Path, near_field: NearField, medium: Medium) -> None:
    """meshio cannot write complex numbers, so each beam's E is split."""
    import meshio

    arrays: dict[str, np.ndarray] = {}
    for beam in range(near_field.feeds.count):
        points, triangles, field = near_field.sample(beam)
        arrays |= {
            f"beam{beam + 1}_E_{name}": part(field).copy()
            for name, part in (("real", np.real), ("imag", np.imag), ("abs", np.abs))
        }
    permittivity = medium.profile.index(np.abs(points)[triangles].mean(axis=1)) ** 2
    in_space = np.column_stack([points.real, points.imag, np.zeros(len(points))])
    meshio.write(
        path, meshio.Mesh(in_space, [("triangle", triangles)], arrays, {"permittivity": [permittivity]}), "vtu"
    )
