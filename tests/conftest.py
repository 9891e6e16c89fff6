import os

import pytest
from hypothesis import HealthCheck, settings

from bmcm_core import load_example

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("BMCM_EXAMPLES", "60")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def diabetes():
    return load_example("diabetes")
