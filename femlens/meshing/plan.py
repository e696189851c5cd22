"""Element sizes everywhere, decided before any meshing so that the cost can be foreseen."""

import math
from dataclasses import dataclass

import numpy as np

from femlens.design.feed_layout import FeedLayout
from femlens.meshing.levels import Level
from femlens.meshing.pml_layers import pml_radii_mm
from femlens.rings.medium import Medium
from femlens.units import wavenumber_per_mm

# How fast elements grow with distance from a feed's corner, and from a denser material.
FEED_GROWTH = 0.9
MATERIAL_GROWTH = 0.5
# The height of an equilateral triangle, so the spacing of circles.
ROW_HEIGHT = 0.87
# On any circle, so that its arcs stay true.
FEWEST_NODES = 16
# Quartic arcs miss their circles by about this share of the radius, which detunes a resonance as dispersion does.
_ARC_ERROR = 1e-8


@dataclass(frozen=True)
class MeshPlan:
    feeds: FeedLayout
    level: Level
    # The largest product of an element's size and its index, which sets the dispersion.
    optical_size_mm: float
    air_size_mm: float
    layer_outer_mm: np.ndarray
    layer_size_mm: np.ndarray
    # Points that need small elements, each given once for all feeds, with the size there.
    spots: tuple[tuple[np.ndarray, float], ...]
    corner_size_mm: float
    pml_radii_mm: np.ndarray

    @property
    def lens_radius_mm(self) -> float:
        return float(self.layer_outer_mm[-1])

    def dispersion(self, freq_ghz: float) -> float:
        """The relative error of the wavenumber on this mesh."""
        return self.level.dispersion(self.optical_size_mm * wavenumber_per_mm(freq_ghz)) + _ARC_ERROR

    def size_near_feeds_mm(self, points: np.ndarray) -> np.ndarray:
        size_mm = np.full(len(points), np.inf)
        for spot, spot_size_mm in self.spots:
            size_mm = np.minimum(size_mm, spot_size_mm + FEED_GROWTH * np.abs(points[:, None] - spot).min(axis=1))
        return size_mm

    def estimated_triangles(self) -> float:
        thickness_mm = np.diff(self.layer_outer_mm, prepend=0)
        circles = np.ceil(thickness_mm / (ROW_HEIGHT * self.layer_size_mm))
        size_mm = np.minimum(self.layer_size_mm, np.append(self.layer_size_mm[1:], np.inf))
        nodes = np.maximum(2 * np.pi * (self.layer_outer_mm - thickness_mm / 2) / size_mm, FEWEST_NODES)
        far_mm = self.pml_radii_mm[0]
        air = np.pi * (far_mm**2 - self.lens_radius_mm**2) / (ROW_HEIGHT / 2 * self.air_size_mm**2)
        pml = 4 * np.pi * far_mm / self.air_size_mm * (len(self.pml_radii_mm) - 1)
        corners = 60 * math.log(self.air_size_mm / self.corner_size_mm) * self.feeds.count * self.feeds.has_metal
        return float(1.15 * (2 * circles @ nodes + air) + pml + corners)


def plan_mesh(medium: Medium, feeds: FeedLayout, band_ghz: tuple[float, float], level: Level) -> MeshPlan:
    """Sizes from the shortest wavelength in each material, and a PML for the longest."""
    lowest, highest = (wavenumber_per_mm(freq_ghz) for freq_ghz in band_ghz)
    indices = np.sqrt(np.abs(medium.layer_permittivities))
    path_mm = 2 * (np.diff(medium.outer_mm, prepend=0) @ indices + feeds.reach_mm - medium.radius_mm)
    wave_size_mm = level.element_rad(highest * path_mm) / highest
    air_size_mm = min(wave_size_mm, feeds.reach_mm / 2)
    far_mm = feeds.reach_mm + 0.6 * air_size_mm
    return MeshPlan(
        feeds=feeds,
        level=level,
        optical_size_mm=min(wave_size_mm, air_size_mm * indices.max()),
        air_size_mm=air_size_mm,
        layer_outer_mm=medium.outer_mm,
        layer_size_mm=np.minimum(wave_size_mm / indices, air_size_mm),
        spots=tuple(
            (np.outer(feeds.frames, [point, point.conjugate()]).ravel(), level.feed_detail * size_mm)
            for point, size_mm in _feed_spots(feeds, medium.radius_mm, air_size_mm)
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
