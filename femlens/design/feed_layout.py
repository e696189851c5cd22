"""Where the feeds are: the design's [feeds], completed and checked for collisions."""

import math
from dataclasses import dataclass, replace

import numpy as np

from femlens.design.limits import TOUCH_MM
from femlens.design.schema import Design, Feeds
from femlens.errors import InputError
from femlens.units import LIGHT_SPEED_MM_GHZ, wrap_deg

# Walls, channels and clearances thinner than this share of the feed's width are slips, and would not mesh.
_THINNEST_PER_WIDTH = 1e-4
_NARROWEST_PER_DISTANCE = 1e-5
_SAME_DEG = 1e-9


@dataclass(frozen=True)
class FeedLayout:
    """Identical feeds that face the centre. A line feed has zero wall and length.

    Points are complex numbers x + jy in millimetres. In a feed's own frame it lies along the positive real axis.
    """

    kind: str
    azimuths_deg: tuple[float, ...]
    width_mm: float
    wall_mm: float
    length_mm: float
    distance_mm: float
    # How much further out than ``distance_mm`` each feed stands, where they are built out of place.
    shifts_mm: tuple[float, ...] = ()

    @property
    def count(self) -> int:
        return len(self.azimuths_deg)

    @property
    def has_metal(self) -> bool:
        return self.kind == "waveguide"

    @property
    def frames(self) -> np.ndarray:
        """Per feed, the unit number that turns its own frame into the lens's: it sits opposite its beam."""
        return -np.exp(1j * np.radians(self.azimuths_deg))

    @property
    def outline(self) -> np.ndarray:
        """The metal U in the feed's own frame: down one side of the channel, across the port, and round the back."""
        near, port = self.distance_mm, self.distance_mm + self.length_mm
        back = port + self.wall_mm
        inside, outside = 0.5j * self.width_mm, 1j * (self.width_mm / 2 + self.wall_mm)
        channel = [near + inside, port + inside, port - inside, near - inside]
        return np.array([*channel, near - outside, back - outside, back + outside, near + outside])

    @property
    def corners(self) -> np.ndarray:
        """Where the metal juts into the field, which is singular there, as (feed, corner)."""
        return self.placed(np.delete(self.outline, [1, 2]))

    @property
    def reach_mm(self) -> float:
        """The radius of the smallest circle around every feed."""
        return float(np.abs(self.placed(self.outline)).max())

    @property
    def nearest_mm(self) -> float:
        """The distance of the nearest feed's opening from the centre."""
        return self.distance_mm + min(self.shifts_mm, default=0.0)

    @property
    def least_spacing_deg(self) -> float:
        """The spacing at which the front corners of two feeds meet."""
        return 2 * math.degrees(math.atan2(self.width_mm / 2 + self.wall_mm, self.distance_mm))

    @property
    def clearance_mm(self) -> float:
        """The least distance between the front corners of two feeds, negative where they overlap."""
        if self.count == 1:
            return math.inf
        spare_deg = self.around()[1].min() - self.least_spacing_deg
        return 2 * abs(self.outline[-1]) * math.sin(math.radians(spare_deg) / 2)

    def placed(self, points: np.ndarray) -> np.ndarray:
        """Points of a feed's own frame, for every feed, as (feed, point)."""
        return self.frames[:, None] * (points + np.array(self.shifts_mm or [0.0])[:, None])

    def local(self, points: np.ndarray, feed: int) -> np.ndarray:
        """The inverse of :meth:`placed`, for one feed."""
        return points / self.frames[feed] - (self.shifts_mm[feed] if self.shifts_mm else 0.0)

    def turned(self, angle_deg: float) -> "FeedLayout":
        return replace(self, azimuths_deg=tuple(azimuth + angle_deg for azimuth in self.azimuths_deg))

    def mirror_axis_deg(self) -> float | None:
        """The direction of a line through the centre about which the feeds are symmetric, if there is one."""
        axes_deg = (self.azimuths_deg[0] + np.array(self.azimuths_deg)) / 2
        return next((float(axis) for axis in axes_deg if not self.shifts_mm and self.partners(axis) is not None), None)

    def partners(self, axis_deg: float) -> np.ndarray | None:
        """The index of each feed's mirror image, if every feed has one."""
        apart_deg = np.abs(wrap_deg(np.add.outer(self.azimuths_deg, self.azimuths_deg) - 2 * axis_deg))
        return apart_deg.argmin(axis=1) if apart_deg.min(axis=1).max() < _SAME_DEG else None

    def around(self) -> tuple[np.ndarray, np.ndarray]:
        """The feeds' indices counter-clockwise, from just after the widest gap, and the gap after each in degrees."""
        angles = np.mod(self.azimuths_deg, 360)
        order = np.argsort(angles, kind="stable")
        gaps = np.diff(angles[order], append=angles[order[0]] + 360)
        start = int(np.argmax(gaps)) + 1
        return np.roll(order, -start), np.roll(gaps, -start)

    def check_above_cutoff(self, freq_ghz: float, key: str) -> None:
        if self.has_metal:
            check_guide_above_cutoff(self.width_mm, freq_ghz, key)

    def check_clear_of(self, radius_mm: float, what: str) -> None:
        if self.nearest_mm < radius_mm - TOUCH_MM:
            raise InputError(
                f"feeds.distance_mm is {self.distance_mm:.9g}, so the feeds overlap {what}, which reaches "
                f"{radius_mm:.9g} mm. Move them out to at least that."
            )


def check_guide_above_cutoff(width_mm: float, freq_ghz: float, key: str) -> None:
    cutoff_ghz = LIGHT_SPEED_MM_GHZ / (2 * width_mm)
    if freq_ghz <= cutoff_ghz * (1 + 1e-9):
        raise InputError(
            f"{key}: {freq_ghz:g} GHz is at or below the feed's cut-off, {cutoff_ghz:.5g} GHz. Use a higher "
            f"frequency, or make feeds.width_mm more than {LIGHT_SPEED_MM_GHZ / (2 * freq_ghz):.5g}."
        )


def places_feeds(design: Design) -> bool:
    """Whether the design says all that is needed to place its feeds. Synthesis can do with less."""
    feeds = design.feeds
    if feeds is None or (feeds.distance_mm is None and math.isinf(design.lens.focal_distance)):
        return False
    is_listed = feeds.azimuths_deg or feeds.count == 1 or (feeds.count and feeds.spacing_deg)
    return bool(is_listed and (feeds.kind == "line" or (feeds.wall_mm and feeds.length_mm)))


def feed_layout(design: Design) -> FeedLayout:
    feeds = design.feeds
    if feeds is None:
        raise InputError("[feeds] is missing, and a sweep needs it. `femlens init` prints a whole design.")
    distance_mm = feeds.distance_mm or design.lens.focal_distance * design.lens.radius_mm
    if math.isinf(distance_mm):
        raise InputError("feeds.distance_mm is missing, and lens.focal_distance is inf. Say where the feeds stand.")
    if feeds.width_mm < (narrowest_mm := _NARROWEST_PER_DISTANCE * distance_mm):
        raise InputError(f"feeds.width_mm is {feeds.width_mm:g}, too small to mesh. Give at least {narrowest_mm:.2g}.")
    wall_mm, length_mm = (metal_size(feeds, key) for key in ("wall_mm", "length_mm"))
    layout = FeedLayout(feeds.kind, _azimuths_deg(feeds), feeds.width_mm, wall_mm, length_mm, distance_mm)
    if layout.clearance_mm < (_THINNEST_PER_WIDTH * feeds.width_mm if layout.has_metal else -TOUCH_MM):
        order, gaps = layout.around()
        closest = int(np.argmin(gaps))
        first, second = order[closest], order[(closest + 1) % layout.count]
        key = "azimuths_deg" if feeds.azimuths_deg else "spacing_deg"
        raise InputError(
            f"feeds.{key}: feeds {first + 1} and {second + 1} overlap. They are {gaps[closest]:.5g}° apart and need "
            f"more than {layout.least_spacing_deg:.5g}°. Space them wider, make them narrower or move them out."
        )
    return layout


def metal_size(feeds: Feeds, key: str) -> float:
    if feeds.kind == "line":
        return 0.0
    size_mm: float | None = getattr(feeds, key)
    if size_mm is None:
        raise InputError(f'feeds.{key} is missing, and a waveguide feed needs it. Add it, or use kind = "line".')
    thinnest_mm = _THINNEST_PER_WIDTH * feeds.width_mm
    if size_mm < thinnest_mm:
        raise InputError(f"feeds.{key} is {size_mm:g}, too small to mesh. Give at least {thinnest_mm:.2g}.")
    return size_mm


def _azimuths_deg(feeds: Feeds) -> tuple[float, ...]:
    if feeds.azimuths_deg is not None:
        return feeds.azimuths_deg
    if feeds.count is None:
        raise InputError("feeds.count is missing. Give count and spacing_deg, or azimuths_deg.")
    if feeds.count == 1:
        return (0.0,)
    if feeds.spacing_deg is None:
        raise InputError("feeds.spacing_deg is missing. Give count and spacing_deg, or azimuths_deg.")
    if (feeds.count - 1) * feeds.spacing_deg >= 360:
        raise InputError(
            f"feeds.spacing_deg: {feeds.count} feeds {feeds.spacing_deg:g}° apart go all the way round and overlap. "
            "Use fewer feeds or a smaller spacing."
        )
    return tuple((index - (feeds.count - 1) / 2) * feeds.spacing_deg for index in range(feeds.count))
