"""The plates' rim and horn: a body of revolution, solved in (radius, z) for each azimuthal harmonic."""
