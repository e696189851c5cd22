"""From an index profile to dielectric rings, and the antenna that they make."""
