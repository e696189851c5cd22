"""The lens that a design describes: its profile and its rings."""

from dataclasses import dataclass

from femlens.design.ring_table import Ring
from femlens.design.schema import Design
from femlens.optics.profile import Profile
from femlens.optics.synthesis import synthesize_profile
from femlens.optics.target import design_target
from femlens.rings.fill import rings_from_profile
from femlens.rings.medium import Medium


@dataclass(frozen=True)
class BuiltLens:
    """``profile`` is the synthesized index, or the steps of a given table. A smooth lens has no rings."""

    profile: Profile
    rings: tuple[Ring, ...]

    @property
    def medium(self) -> Medium:
        return Medium.of_rings(self.rings) if self.rings else Medium.smooth(self.profile)


def build_lens(design: Design) -> BuiltLens:
    if design.rings is not None and design.rings.table is not None:
        rings = tuple(Ring(*row) for row in design.rings.table)
        return BuiltLens(Medium.of_rings(rings, design.lens.radius_mm).profile, rings)
    target = design_target(design)
    assert target is not None
    profile = synthesize_profile(design.lens, target.exit_angle)
    return BuiltLens(profile, rings_from_profile(profile, design.lens, design.rings) if design.rings else ())
