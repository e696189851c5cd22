"""Design gradient-index lens antennas and prove them in full wave."""
