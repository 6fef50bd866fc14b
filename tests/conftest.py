import os
from pathlib import Path

# Before NumPy loads: test workers share the cores.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

RECORDINGS = Path(
    os.environ.get("EVOKELAB_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")
)


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings that the real-data tests read."""
    if not RECORDINGS.is_dir():
        message = (
            f"No recordings in {RECORDINGS}; set EVOKELAB_TEST_DATA (see docs/development.md)."
        )
        if os.environ.get("CI") == "true":
            pytest.fail(message)
        pytest.skip(message)
    return RECORDINGS
