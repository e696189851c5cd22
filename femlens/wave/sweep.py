"""Solving many frequencies: one mesh for each band, and a finer one wherever a frequency fails its own checks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from femlens.design.feed_layout import FeedLayout
from femlens.meshing.build import build_mesh
from femlens.meshing.levels import LADDER, Level
from femlens.meshing.plan import MeshPlan, plan_mesh
from femlens.rings.medium import Medium
from femlens.wave.memory import check_memory, memory_fault
from femlens.wave.mesh_solver import MeshSolver
from femlens.wave.near_field import NearField
from femlens.wave.solution import Solution
from femlens.wave.system import GOOD_RESIDUAL

# Called with the frequencies done and their total.
Progress = Callable[[int, int], None]
# A band's highest frequency sizes its elements and its lowest the PML, so a wide band wastes unknowns.
_WIDEST_BAND = 1.4


@dataclass(frozen=True)
class MeshFacts:
    level: str
    order: int
    triangles: int
    unknowns: int


@dataclass(frozen=True)
class SolvedSweep:
    """A solution and its mesh's facts per frequency, and the near field at the middle one."""

    solutions: tuple[Solution, ...]
    meshes: tuple[MeshFacts, ...]
    near_field: NearField


def solve_sweep(
    medium: Medium, feeds: FeedLayout, freqs_ghz: Sequence[float], level: Level, progress: Progress
) -> SolvedSweep:
    """Frequencies must ascend. A mesh that would not fit in memory is refused before any is made."""
    bands = split_into_bands(freqs_ghz)
    for band in bands:
        check_memory(plan_mesh(medium, feeds, (band[0], band[-1]), level), band[-1])
    solved: dict[float, tuple[Solution, MeshFacts]] = {}
    done = 0
    progress(done, len(freqs_ghz))
    for pending in bands:
        for rung in LADDER[LADDER.index(level) :]:
            plan = plan_mesh(medium, feeds, (pending[0], pending[-1]), rung)
            if rung is not level and memory_fault(plan):
                break
            for solution, facts, field in _solve_band(plan, medium, pending):
                solved[solution.freq_ghz] = solution, facts
                if solution.freq_ghz == freqs_ghz[len(freqs_ghz) // 2]:
                    near_field = field
                done += not doubts(solution, level.tolerance)
                progress(done, len(freqs_ghz))
            pending = [freq for freq in pending if doubts(solved[freq][0], level.tolerance)]
            if not pending:
                break
        done += len(pending)
    progress(done, len(freqs_ghz))
    solutions, meshes = zip(*(solved[freq] for freq in freqs_ghz), strict=True)
    return SolvedSweep(solutions, meshes, near_field)


def doubts(solution: Solution, tolerance: float) -> list[str]:
    """The checks that a solution fails. Each is written so that a NaN fails it."""
    found = []
    if not solution.imbalance <= tolerance:
        found.append(f"the power balance is off by {solution.imbalance:.1e}")
    if not solution.dispersion_error <= tolerance:
        found.append(f"a sharp resonance or a cut-off may put the error at {solution.dispersion_error:.1e}")
    if not solution.residual <= 100 * GOOD_RESIDUAL:
        found.append(f"the linear solve left a residual of {solution.residual:.1e}")
    return found


def split_into_bands(freqs_ghz: Sequence[float]) -> list[list[float]]:
    bands: list[list[float]] = []
    for freq_ghz in freqs_ghz:
        if not bands or freq_ghz > _WIDEST_BAND * bands[-1][0]:
            bands.append([])
        bands[-1].append(freq_ghz)
    return bands


def _solve_band(
    plan: MeshPlan, medium: Medium, freqs_ghz: Sequence[float]
) -> Iterator[tuple[Solution, MeshFacts, NearField]]:
    tagged, level = build_mesh(plan), plan.level
    solver = MeshSolver(tagged, medium, plan.feeds, level.order, freqs_ghz[-1])
    facts = MeshFacts(level.name, level.order, int(tagged.mesh.nelements), solver.space.size)
    for freq_ghz in freqs_ghz:
        solution, field = solver.solve(freq_ghz, plan.dispersion(freq_ghz))
        yield solution, facts, field
