"""The jobs of the public API, and the objects that they return."""
