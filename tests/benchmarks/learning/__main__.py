"""The decoders that learn in use, and the c-VEP decoders, beside the peers on one thread.

    PYTHONPATH=backend .venv-peers/bin/python -m tests.benchmarks.learning [PART ...]

docs/decoders.md says how to install the peers.
"""

from tests.benchmarks.decoders import run_beside_peers
from tests.benchmarks.learning import cvep, erp, replay, speller, ssvep

PARTS = {"cvep": cvep, "ssvep": ssvep, "erp": erp, "replay": replay, "speller": speller}

if __name__ == "__main__":
    run_beside_peers({name: part.tables for name, part in PARTS.items()}, __doc__)
