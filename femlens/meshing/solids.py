"""Solids as STEP, in millimetres, through gmsh's OpenCASCADE kernel."""

import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from femlens.meshing.gmsh_session import gmsh_geometry


def write_step(
    path: Path, turned: Sequence[np.ndarray], raised: Sequence[np.ndarray] = (), height_mm: float = 0.0
) -> None:
    """``turned`` are outlines radius + j·z, turned about z. ``raised`` are outlines x + j·y, within z = ±height/2."""
    with gmsh_geometry({}) as (_, gmsh):
        kernel = gmsh.model.occ
        for outline in turned:
            face = _face(kernel, [(point.real, 0, point.imag) for point in outline])
            kernel.revolve(face, 0, 0, 0, 0, 0, 1, 2 * math.pi)
            kernel.remove(face, recursive=True)
        for outline in raised:
            kernel.extrude(
                _face(kernel, [(point.real, point.imag, -height_mm / 2) for point in outline]), 0, 0, height_mm
            )
        kernel.synchronize()
        with _standard_output_closed():
            gmsh.write(str(path))


def _face(kernel: Any, corners: list[tuple[float, float, float]]) -> list[tuple[int, int]]:
    points = [kernel.addPoint(*corner) for corner in corners]
    lines = [kernel.addLine(*ends) for ends in pairwise([*points, points[0]])]
    return [(2, kernel.addPlaneSurface([kernel.addCurveLoop(lines)]))]


@contextmanager
def _standard_output_closed() -> Iterator[None]:
    """OpenCASCADE prints its statistics there, whatever gmsh is told."""
    sys.stdout.flush()
    saved, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
        os.close(nowhere)
