import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """Maps a file's name to its path in the reference data."""
    folder = os.environ.get("BAYES_SR_REFERENCE_DATA")
    if not folder:
        pytest.skip("BAYES_SR_REFERENCE_DATA does not point to the reference data (see docs/validation.md)")

    def path(name):
        found = Path(folder) / name
        assert found.exists(), f"{found} is missing from the reference data"
        return found

    return path
