"""The whole mesh: the lens's strips, the feed region and the PML, joined, curved and tagged."""

from itertools import pairwise

import numpy as np

from femlens.design.feed_layout import FeedLayout
from femlens.meshing.circles import Circle, lens_circles
from femlens.meshing.corners import grade_corners
from femlens.meshing.curved import MeshTri4, TaggedMesh, curved_mesh
from femlens.meshing.feed_region import mesh_feed_region
from femlens.meshing.plan import MeshPlan

_FEWEST_FAR_NODES = 24


def build_mesh(plan: MeshPlan) -> TaggedMesh:
    lens, air = lens_circles(plan), len(plan.layer_outer_mm)
    far_nodes = max(int(np.ceil(2 * np.pi * plan.pml_radii_mm[0] / plan.air_size_mm)), _FEWEST_FAR_NODES)
    far_angles = np.linspace(0, 2 * np.pi, far_nodes, endpoint=False)
    circles = lens + [Circle(radius_mm, far_angles, air + 1) for radius_mm in plan.pml_radii_mm]
    rim, far = len(lens) - 1, len(lens)

    # Point 0 is the centre, each circle's nodes follow, and the feed region's own come last.
    counts = [len(circle.angles) for circle in circles]
    numbers = np.split(1 + np.arange(sum(counts)), np.cumsum(counts)[:-1])
    points = np.concatenate([[0], *(circle.points for circle in circles)])
    region_points, region = _feed_region(plan, circles[rim], circles[far])
    shared = np.append(numbers[rim], numbers[far])
    own, own_numbers = np.unique(region[region >= len(shared)], return_inverse=True)
    region[region >= len(shared)] = len(shared) + own_numbers
    region = np.append(shared, len(points) + np.arange(len(own)))[region]
    points = np.append(points, region_points[own])
    circle_of = np.concatenate([[-1], np.repeat(np.arange(len(circles)), counts), np.full(len(own), -1)])

    core = np.column_stack([np.zeros_like(numbers[0]), numbers[0], np.roll(numbers[0], -1)])
    parts = [(core, 0, False), (region, air, False)] + [
        (_strip(circles[inner], circles[outer], numbers[inner], numbers[outer]), circles[outer].layer, True)
        for inner, outer in pairwise(range(len(circles)))
        if inner != rim
    ]
    triangles, layers, polar = zip(*parts, strict=True)
    sizes = [len(part) for part in triangles]
    mesh = curved_mesh(points, np.vstack(triangles), circle_of, np.repeat(polar, sizes))
    facets = _tag_boundary(mesh, plan.feeds)
    facets["far"] = np.flatnonzero((circle_of[mesh.facets] == far).all(axis=0))
    return TaggedMesh(mesh, np.repeat(layers, sizes), facets)


def _feed_region(plan: MeshPlan, rim: Circle, far: Circle) -> tuple[np.ndarray, np.ndarray]:
    points, triangles = mesh_feed_region(plan, rim, far)
    if not plan.feeds.has_metal:
        return points, triangles
    corners = np.outer(plan.feeds.frames, np.delete(plan.feeds.outline, [1, 2])).ravel()
    # The size fields' spots lie on the corners but belong to no triangle: move them out of the way.
    points[np.setdiff1d(np.arange(len(points)), triangles)] = 0
    return grade_corners(points, triangles, corners, plan.corner_size_mm)


def _strip(inner: Circle, outer: Circle, inner_numbers: np.ndarray, outer_numbers: np.ndarray) -> np.ndarray:
    """Walk round both circles, always stepping on the one whose next edge comes first."""
    middles = [circle.angles + np.diff(circle.angles, append=2 * np.pi) / 2 for circle in (inner, outer)]
    steps_outer = np.argsort(np.concatenate(middles), kind="stable") >= len(inner_numbers)
    at_outer: np.ndarray = np.cumsum(steps_outer) - steps_outer
    at_inner = np.arange(len(steps_outer)) - at_outer
    reached = np.where(
        steps_outer, outer_numbers.take(at_outer + 1, mode="wrap"), inner_numbers.take(at_inner + 1, mode="wrap")
    )
    return np.column_stack(
        [inner_numbers.take(at_inner, mode="wrap"), outer_numbers.take(at_outer, mode="wrap"), reached]
    )


def _tag_boundary(mesh: MeshTri4, feeds: FeedLayout) -> dict[str, np.ndarray]:
    boundary = mesh.boundary_facets()
    ends = (mesh.doflocs[0] + 1j * mesh.doflocs[1])[mesh.facets[:, boundary]]
    is_metal, facets = np.ones(len(boundary), dtype=bool), {}
    port_mm = feeds.distance_mm + feeds.length_mm
    for number, frame in enumerate(feeds.frames if feeds.has_metal else [], 1):
        local = ends / frame
        on_plane = (np.abs(local.real - port_mm) < 1e-10 * port_mm).all(axis=0)
        is_port = on_plane & (np.abs(local.imag.mean(axis=0)) < feeds.width_mm / 2)
        facets[f"port{number}"] = boundary[is_port]
        is_metal &= ~is_port
    return {"metal": boundary[is_metal], **facets}
