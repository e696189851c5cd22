"""A design made ready to solve: its target set, its lens built, and its feeds placed clear of it."""

from dataclasses import dataclass

from femlens.design.feed_layout import FeedLayout, feed_layout
from femlens.design.schema import Design
from femlens.rings.lens import BuiltLens, build_lens
from femlens.wave.lone_feed import lone_feed_pattern


@dataclass(frozen=True)
class Antenna:
    design: Design
    lens: BuiltLens
    feeds: FeedLayout


def lens_of(design: Design, drawn_at_ghz: float | None = None) -> BuiltLens:
    return build_lens(design, lone_feed_pattern, drawn_at_ghz)


def build_antenna(design: Design, freqs_ghz: list[float] | None = None) -> Antenna:
    """With ``freqs_ghz``, ascending, it is also checked that the antenna can be solved at them."""
    feeds = feed_layout(design)
    if freqs_ghz:
        feeds.check_above_cutoff(freqs_ghz[0], "freqs")
    lens = lens_of(design, freqs_ghz[len(freqs_ghz) // 2] if freqs_ghz else None)
    feeds.check_clear_of(lens.outer_mm, "the outermost ring" if lens.rings else "the lens")
    return Antenna(design, lens, feeds)
