"""What Venetskiy, Kaloshin and Chan report for their antenna, doi:10.31857/S0033849422080162."""

from typing import Any

from femlens.design.load import load_design
from femlens.design.schema import Design

_ADJACENT_CROSSOVERS_DB = {27.0: -0.4, 30.0: -1.3, 33.0: -2.4}
_CAVEAT = (
    "The paper gives neither the sector's half-width nor the feed spacing. These two parameters were fitted to its "
    "adjacent crossovers, so the agreement is a calibration, not a prediction. Its every-other-beam crossover "
    "hardly changes over the band, which this preset does not reproduce."
)


def published_figures(design: Design) -> dict[str, Any] | None:
    """The paper's figures, if this design is the preset under any name."""
    if {**design.to_dict(), "name": "paper"} != load_design("paper").to_dict():
        return None
    return {
        "adjacent_crossovers": [{"freq_ghz": freq, "relative_db": db} for freq, db in _ADJACENT_CROSSOVERS_DB.items()],
        "fitted": ["target.half_width_deg", "feeds.spacing_deg"],
        "caveat": _CAVEAT,
    }
