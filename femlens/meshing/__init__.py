"""From an antenna to a tagged, curved mesh. The only package that knows gmsh."""
