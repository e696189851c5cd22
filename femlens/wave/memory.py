"""How much memory a planned mesh will need to solve, and how much there is."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from femlens.errors import InputError
from femlens.meshing.plan import MeshPlan

# SuperLU reserves 30 times the matrix's entries, and counts them in 32 bits.
_MOST_MATRIX_ENTRIES = 2**31 / 30
# A container's limit, under versions 2 and 1 of control groups.
_LIMIT_FILES = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


def needed_bytes(plan: MeshPlan) -> float:
    """The solver's peak. The factors were fitted to measured peaks, erring high."""
    triangles, order, feeds = plan.estimated_triangles(), plan.level.order, plan.feeds
    functions = (order + 1) * (order + 2) / 2
    cell_matrices = 16 * functions**2
    factors = 95 * order**2 * math.log2(triangles)
    fields = (40 if feeds.has_metal else 80) * functions * feeds.count
    return triangles * (cell_matrices + factors + fields)


def available_bytes() -> float:
    try:
        free, (resident, mapped, *_) = psutil.virtual_memory().available, psutil.Process().memory_info()
    except (OSError, psutil.Error):  # no /proc, as in a bare chroot
        free, resident, mapped = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), 0, 0
    limits = [float(free)]
    for path in _LIMIT_FILES:
        with suppress(OSError, ValueError):
            limits.append(float(path.read_text()) - resident)
    if sys.platform == "linux":
        import resource

        if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limits.append(address_space - mapped)
    return min(limits)


def memory_fault(plan: MeshPlan) -> str | None:
    """Why this plan cannot be solved here, if it cannot."""
    needed, available, triangles = needed_bytes(plan), available_bytes(), plan.estimated_triangles()
    if needed > available:
        return (
            f"the mesh would have about {triangles:.2g} triangles and need {needed / 1e9:.3g} GB of memory, "
            f"but {max(available, 0) / 1e9:.3g} GB is free"
        )
    if triangles * 7.5 * plan.level.order**2 > _MOST_MATRIX_ENTRIES:
        return f"the mesh would have about {triangles:.2g} triangles, more memory than the sparse solver can address"
    return None


def check_memory(plan: MeshPlan, freq_ghz: float) -> None:
    if fault := memory_fault(plan):
        raise InputError(
            f"at {freq_ghz:g} GHz {fault}. Check that lens.diameter_mm and the feeds' sizes are in millimetres and "
            "the frequencies in GHz, or use a smaller lens, fewer rings or a coarser accuracy."
        )
