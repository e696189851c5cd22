"""Many solves to one end: tuning, build tolerances and parameter grids."""
