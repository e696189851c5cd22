"""Element sizes everywhere, decided before any meshing so that the cost can be foreseen."""

import math
from dataclasses import dataclass

import numpy as np

from femlens.design.feed_layout import FeedLayout
from femlens.meshing.levels import Level
from femlens.meshing.pml_layers import pml_radii_mm
from femlens.rings.medium import Medium
from femlens.units import wavelength_mm, wavenumber_per_mm

# How fast elements grow with distance from a feed's corner, and from a denser material.
FEED_GROWTH = 0.9
MATERIAL_GROWTH = 0.5
# The height of an equilateral triangle, so the spacing of circles.
ROW_HEIGHT = 0.87
# On any circle, so that its arcs stay true.
FEWEST_NODES = 16
# The condensed lens keeps a skin of air this many wavelengths thick on a metal core: too thin to resonate.
_SKIN_WAVELENGTHS = 0.35
_GUIDED_MARGIN = 1.1
# A thin layer's elements are long one way only. Those of a thick one were measured to disperse this much more.
_THICK_LAYER_WEIGHT = 3


@dataclass(frozen=True)
class MeshPlan:
    """``feeds`` are turned so that their mirror axis, if they have one, is the real axis."""

    feeds: FeedLayout
    axis_deg: float | None
    level: Level
    air_size_mm: float
    far_size_mm: float
    # Whether layer 0 is metal, and so left out.
    is_hollow: bool
    layer_outer_mm: np.ndarray
    layer_size_mm: np.ndarray
    # Points that need small elements, each given once for all feeds, with the size there.
    spots: tuple[tuple[np.ndarray, float], ...]
    corner_size_mm: float
    pml_radii_mm: np.ndarray

    @property
    def lens_radius_mm(self) -> float:
        return float(self.layer_outer_mm[-1])

    @property
    def span(self) -> float:
        """The angle that is meshed. The rest is its mirror image."""
        return 2 * np.pi if self.axis_deg is None else np.pi

    def size_near_feeds_mm(self, points: np.ndarray) -> np.ndarray:
        size_mm = np.full(len(points), np.inf)
        for spot, spot_size_mm in self.spots:
            size_mm = np.minimum(size_mm, spot_size_mm + FEED_GROWTH * np.abs(points[:, None] - spot).min(axis=1))
        return size_mm

    def estimated_triangles(self) -> float:
        thickness_mm = np.diff(self.layer_outer_mm, prepend=0)
        circles = np.ceil(thickness_mm / (ROW_HEIGHT * self.layer_size_mm))
        circles[0] *= not self.is_hollow
        size_mm = np.minimum(self.layer_size_mm, np.append(self.layer_size_mm[1:], np.inf))
        nodes = np.maximum(2 * np.pi * (self.layer_outer_mm - thickness_mm / 2) / size_mm, FEWEST_NODES)
        far_mm = self.pml_radii_mm[0]
        air = np.pi * (far_mm**2 - self.lens_radius_mm**2) / (ROW_HEIGHT / 2 * self.air_size_mm**2)
        pml = 4 * np.pi * far_mm / self.far_size_mm * (len(self.pml_radii_mm) - 1)
        corners = 60 * math.log(self.air_size_mm / self.corner_size_mm) * self.feeds.count * self.feeds.has_metal
        return float(1.15 * (2 * circles @ nodes + air) + pml + corners)

    def estimated_unknowns(self) -> float:
        return self.estimated_triangles() * self.level.order**2 / 2


def plan_mesh(
    medium: Medium, feeds: FeedLayout, band_ghz: tuple[float, float], level: Level, farthest_mm: float = math.inf
) -> MeshPlan:
    """Sizes from the shortest wavelength in each material, and a PML for the longest, starting by ``farthest_mm``."""
    indices = guided_indices(medium, wavenumber_per_mm(band_ghz[1]))
    optical_mm = np.diff(medium.profile.edges_mm) * indices
    weights = np.where(optical_mm > wavelength_mm(band_ghz[1]) / 4, _THICK_LAYER_WEIGHT, 1)
    path_mm = 2 * (optical_mm @ weights + feeds.reach_mm - medium.radius_mm)
    return _plan(medium.outer_mm, indices, False, path_mm, feeds, band_ghz, level, farthest_mm)


def plan_surroundings(
    circle_mm: float,
    rim_index: float,
    feeds: FeedLayout,
    band_ghz: tuple[float, float],
    level: Level,
    farthest_mm: float = math.inf,
) -> MeshPlan:
    """For all but the lens, whose waves run along the circle with an index of ``rim_index`` at most."""
    core_mm = max(circle_mm - _SKIN_WAVELENGTHS * wavelength_mm(band_ghz[1]), 0.4 * circle_mm)
    # Waves that graze the lens cross the most air.
    path_mm = 2 * _THICK_LAYER_WEIGHT * math.sqrt(feeds.reach_mm**2 - core_mm**2)
    edges_mm, indices = np.array([core_mm, circle_mm]), np.full(2, 1.25 * rim_index - 0.25)
    return _plan(edges_mm, indices, True, path_mm, feeds, band_ghz, level, farthest_mm)


def guided_indices(medium: Medium, wavenumber: float) -> np.ndarray:
    """Per layer, the highest index with which a wave can run along it. A thin ring shares its wave with the air.

    That wave decays outside the ring no faster than the densest material allows, so ε is averaged over that length.
    """
    contrast = np.abs(medium.layer_permittivities) - 1
    halves = np.exp(-wavenumber * math.sqrt(contrast.max() + 1e-9) * np.diff(medium.profile.edges_mm) / 2)
    averaged = contrast * (1 - halves)
    for order in (range(len(halves)), reversed(range(len(halves)))):
        # The first layer's mirror image lies across the centre.
        beyond = contrast[0] * (1 - halves[0] ** 2) * isinstance(order, range)
        for layer in order:
            averaged[layer] += beyond * halves[layer] / 2
            beyond += (contrast[layer] - beyond) * (1 - halves[layer] ** 2)
    return np.sqrt(1 + np.minimum(contrast, _GUIDED_MARGIN * averaged))


def _plan(
    outer_mm: np.ndarray,
    indices: np.ndarray,
    is_hollow: bool,
    path_mm: float,
    feeds: FeedLayout,
    band_ghz: tuple[float, float],
    level: Level,
    farthest_mm: float,
) -> MeshPlan:
    lowest, highest = (wavenumber_per_mm(freq_ghz) for freq_ghz in band_ghz)
    axis_deg = feeds.mirror_axis_deg()
    feeds = feeds.turned(-(axis_deg or 0))
    wave_size_mm = level.element_rad(highest * path_mm) / highest
    air_size_mm = min(wave_size_mm, feeds.reach_mm / 2)
    far_mm = min(feeds.reach_mm + 0.6 * air_size_mm, farthest_mm)
    room_mm = far_mm - feeds.reach_mm
    return MeshPlan(
        feeds=feeds,
        axis_deg=axis_deg,
        level=level,
        air_size_mm=air_size_mm,
        # Where the far circle passes close to the feeds, its chords must not cut their corners.
        far_size_mm=min(air_size_mm, 1.5 * math.sqrt(room_mm * far_mm)),
        is_hollow=is_hollow,
        layer_outer_mm=outer_mm,
        layer_size_mm=np.minimum(wave_size_mm / indices, air_size_mm),
        spots=tuple(
            (feeds.placed(np.array([point, point.conjugate()])).ravel(), level.feed_detail * size_mm)
            for point, size_mm in _feed_spots(feeds, outer_mm[-1] + feeds.distance_mm - feeds.nearest_mm, air_size_mm)
            if level.feed_detail * size_mm < air_size_mm
        ),
        corner_size_mm=min(level.corner_element_rad / highest, air_size_mm),
        pml_radii_mm=pml_radii_mm(far_mm, feeds.reach_mm, air_size_mm, lowest, level.pml_reflection),
    )


def _feed_spots(feeds: FeedLayout, lens_radius_mm: float, air_size_mm: float) -> list[tuple[complex, float]]:
    """Points of one side of a feed, with sizes that resolve whatever is close to each."""
    inner, *_, back, outer = (complex(point) for point in feeds.outline)
    if not feeds.has_metal:
        # The source's field is singular at its ends, which matters only where the lens is close.
        return [(inner, max(2 * (abs(inner) - lens_radius_mm), min(air_size_mm, feeds.width_mm) / 8))]
    usual_mm = min(0.6 * air_size_mm, 0.6 * feeds.width_mm, 2.5 * feeds.wall_mm, 2.5 * feeds.length_mm)
    spots = [
        (inner, min(usual_mm, 2.5 * (abs(inner) - lens_radius_mm))),
        (outer, min(usual_mm, 2.5 * (abs(outer) - lens_radius_mm), 2.5 * feeds.clearance_mm)),
        (back, min(0.9 * air_size_mm, feeds.length_mm + feeds.wall_mm, feeds.width_mm + feeds.wall_mm)),
    ]
    # A thick wall, or the port of a shallow guide, leaves a sliver of air along the lens that corners do not resolve.
    port = complex(feeds.distance_mm + feeds.length_mm)
    for along, end in ((inner, outer), (port, inner)):
        while along.imag < end.imag:
            gap_mm = abs(along) - lens_radius_mm
            if along != inner:
                spots.append((along, 2.5 * gap_mm))
            along += 4j * gap_mm
    return spots
