"""The Helmholtz problem: finite elements, the PML, feeds, far fields and the exact series."""
