"""Small coarse meshes that the tests solve on, each beside its design."""
