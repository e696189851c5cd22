"""What Venetskiy, Kaloshin and Chan report for their antenna, doi:10.31857/S0033849422080162."""

from typing import Any

from femlens.design.load import load_design
from femlens.design.schema import Design

_ADJACENT_CROSSOVERS_DB = {27.0: -0.4, 30.0: -1.3, 33.0: -2.4}
# Per preset: what was fitted, and what a reader must know.
_FITS = {
    "paper": (
        ["target.half_width_deg", "feeds.spacing_deg"],
        "The paper gives neither the sector's half-width nor the feed spacing. These two parameters were fitted to its "
        "adjacent crossovers, so the agreement is a calibration, not a prediction. Its every-other-beam crossover "
        "hardly changes over the band, which this preset does not reproduce.",
    ),
    "paper-horn": (
        ["target.half_width_deg", "rings.fill_rule", "feeds.spacing_deg", "horn.length_mm", "horn.aperture_mm"],
        "The paper gives neither its horn, the sector's half-width, the feed spacing nor the sign of its fill rule. "
        "Five parameters were fitted to its gains and crossovers, so the agreement is a calibration, not a prediction.",
    ),
}


def published_figures(design: Design) -> dict[str, Any] | None:
    """The paper's figures, if this design is one of its presets under any name."""
    preset = "paper-horn" if design.horn else "paper"
    if {**design.to_dict(), "name": preset} != load_design(preset).to_dict():
        return None
    crossovers = [{"freq_ghz": freq, "relative_db": db} for freq, db in _ADJACENT_CROSSOVERS_DB.items()]
    return {"adjacent_crossovers": crossovers, "fitted": _FITS[preset][0], "caveat": _FITS[preset][1]}
