"""A design made ready to solve: its lens built, and its feeds placed clear of it."""

from dataclasses import dataclass

from femlens.design.feed_layout import FeedLayout, feed_layout
from femlens.design.schema import Design
from femlens.rings.lens import BuiltLens, build_lens


@dataclass(frozen=True)
class Antenna:
    design: Design
    lens: BuiltLens
    feeds: FeedLayout


def build_antenna(design: Design) -> Antenna:
    feeds, lens = feed_layout(design), build_lens(design)
    feeds.check_clear_of(lens.medium.radius_mm, "the outermost ring" if lens.rings else "the lens")
    return Antenna(design, lens, feeds)
