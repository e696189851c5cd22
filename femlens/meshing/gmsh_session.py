"""Starting gmsh safely: from any thread, deaf to the user's gmsh settings, and leaving signals alone."""

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from femlens.errors import SetupError

DEBIAN_PACKAGES = "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1"
_FEDORA_PACKAGES = "mesa-libGLU mesa-libGL libXcursor libXft libXinerama libgomp"
MESH_OPTIONS: dict[str, float] = {
    "Mesh.Algorithm": 6,
    "Mesh.ElementOrder": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.LcIntegrationPrecision": 1e-3,
}
# gmsh has one global state.
_LOCK = threading.Lock()
# More than a struct sigaction takes on any system.
_SIGACTION_BYTES = 512


@contextmanager
def gmsh_geometry(options: dict[str, float]) -> Iterator[tuple[Any, Any]]:
    """Yield an empty pygmsh geometry, and gmsh's own module for the size fields that pygmsh lacks."""
    gmsh, pygmsh = _import_gmsh()
    options = {"General.Terminal": 0, **options}
    with _LOCK:
        borrowed = gmsh.isInitialized()
        if not borrowed:
            with _signal_handlers_kept():
                gmsh.initialize(readConfigFiles=False, interruptible=False)
        earlier_model = gmsh.model.getCurrent()
        earlier_options = {name: gmsh.option.getNumber(name) for name in options}
        try:
            for name, value in options.items():
                gmsh.option.setNumber(name, value)
            gmsh.model.add("femlens")
            yield pygmsh.geo.Geometry(), gmsh
        finally:
            if borrowed:
                gmsh.model.remove()
                gmsh.model.setCurrent(earlier_model)
                for name, value in earlier_options.items():
                    gmsh.option.setNumber(name, value)
            else:
                gmsh.finalize()


def set_sizes(gmsh: Any, formulas: list[str], spots: list[tuple[list[int], float]], growth: float) -> None:
    """The least of some formulas in x and y, and of sizes that grow with the distance from each set of points."""
    field = gmsh.model.mesh.field
    for tags, size_mm in spots:
        distance = field.add("Distance")
        field.setNumbers(distance, "PointsList", tags)
        formulas = [*formulas, f"{size_mm:.12f} + {growth} * F{distance}"]
    smallest = field.add("MathEval")
    field.setString(smallest, "F", f"Min({', '.join(formulas)})")
    field.setAsBackgroundMesh(smallest)


@contextmanager
def _signal_handlers_kept() -> Iterator[None]:
    """Starting gmsh resets handlers behind Python's back, which would undo nohup and a clean stop on SIGTERM.

    They are restored through the C library, because Python may set them only from its main thread.
    """
    if os.name != "posix":
        yield
        return
    sigaction = ctypes.CDLL(None).sigaction
    saved = {int(number): ctypes.create_string_buffer(_SIGACTION_BYTES) for number in signal.Signals}
    saved = {number: action for number, action in saved.items() if sigaction(number, None, action) == 0}
    try:
        yield
    finally:
        for number, action in saved.items():
            sigaction(number, action, None)


def _import_gmsh() -> tuple[Any, Any]:
    try:
        import gmsh
        import pygmsh
    except ImportError as error:
        raise SetupError(f"meshing needs gmsh ({error}). Run: {sys.executable} -m pip install gmsh pygmsh") from None
    except OSError as error:
        raise SetupError(
            f"gmsh cannot load its system libraries ({error}). Install them with\n"
            f"  sudo apt-get install {DEBIAN_PACKAGES}\n"
            f"or, on Fedora,\n  sudo dnf install {_FEDORA_PACKAGES}"
        ) from None
    return gmsh, pygmsh
