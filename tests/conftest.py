import pytest
from hypothesis import settings
from support import small_paper

import femlens

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def small_result():
    """Three feeds with no symmetry, so that a swapped beam or port shows."""
    feeds = {"count": None, "spacing_deg": None, "azimuths_deg": [45, -40, 0]}
    return femlens.sweep(small_paper(feeds=feeds, rings={"loss_tangent": 0.01}), [27, 30, 33], accuracy="coarse")
