"""The air between the lens and the PML, with the feeds cut out of it, meshed by pygmsh."""

from typing import Any

import numpy as np

from femlens.meshing.circles import Circle
from femlens.meshing.gmsh_session import gmsh_geometry
from femlens.meshing.plan import FEED_GROWTH, MATERIAL_GROWTH, MeshPlan

_OPTIONS: dict[str, float] = {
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


def mesh_feed_region(plan: MeshPlan, rim: Circle, far: Circle) -> tuple[np.ndarray, np.ndarray]:
    """Complex points and triangles (n, 3). The rim's nodes come first and the far circle's next, in their order."""
    feeds = plan.feeds
    with gmsh_geometry(_OPTIONS) as (geometry, gmsh):

        def add_loop(points: np.ndarray) -> Any:
            return geometry.add_polygon(np.column_stack([points.real, points.imag]), make_surface=False)

        inner, outer = add_loop(rim.points), add_loop(far.points)
        for chord in (*inner.curves, *outer.curves):
            geometry.set_transfinite_curve(chord, 2, "Progression", 1.0)
        metal = [add_loop(frame * feeds.outline) for frame in feeds.frames] if feeds.has_metal else []
        geometry.add_plane_surface(outer.curve_loop, [hole.curve_loop for hole in (inner, *metal)])
        spots = [[geometry.add_point([z.real, z.imag]).dim_tag[1] for z in spot] for spot, _ in plan.spots]
        geometry.synchronize()
        _set_sizes(gmsh.model.mesh.field, plan, rim, spots)
        mesh = geometry.generate_mesh(dim=2)
    points = mesh.points[:, 0] + 1j * mesh.points[:, 1]
    given = np.append(rim.points, far.points)
    if not np.allclose(points[: len(given)], given, rtol=1e-12, atol=0):
        raise RuntimeError("gmsh renumbered the nodes of the lens's rim")
    return points, mesh.get_cells_type("triangle").astype(np.int64)


def _set_sizes(field: Any, plan: MeshPlan, rim: Circle, spots: list[list[int]]) -> None:
    rim_size_mm = rim.radius_mm * np.diff(rim.angles, append=2 * np.pi).max()
    from_rim = f"Abs(Sqrt(x * x + y * y) - {rim.radius_mm:.12f})"
    formulas = [f"{plan.air_size_mm:.12f}", f"{rim_size_mm:.12f} + {MATERIAL_GROWTH} * {from_rim}"]
    for tags, (_, size_mm) in zip(spots, plan.spots, strict=True):
        distance = field.add("Distance")
        field.setNumbers(distance, "PointsList", tags)
        formulas.append(f"{size_mm:.12f} + {FEED_GROWTH} * F{distance}")
    smallest = field.add("MathEval")
    field.setString(smallest, "F", f"Min({', '.join(formulas)})")
    field.setAsBackgroundMesh(smallest)
