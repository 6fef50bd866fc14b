"""Draft a migration from the change in the models: new_migration.py NUMBER "What it does"."""

import sys
import tempfile
from pathlib import Path

from alembic import command

from evokelab.store.database import Database, migration_config

with tempfile.TemporaryDirectory() as scratch:
    database = Database(Path(scratch))
    with database.engine.connect() as connection:
        config = migration_config(connection)
        command.revision(config, sys.argv[2], autogenerate=True, rev_id=sys.argv[1])
    database.close()
