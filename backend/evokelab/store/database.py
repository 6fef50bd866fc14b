"""Opening a data directory: its database, brought up to date, and its secret key."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from filelock import FileLock
from sqlalchemy import URL, create_engine, event
from sqlalchemy.exc import DatabaseError
from sqlalchemy.orm import Session

from evokelab.errors import InputError
from evokelab.resources import MIGRATIONS_DIR

DATABASE_FILE = "evokelab.sqlite3"
SECRET_FILE = "secret.key"


class Database:
    def __init__(self, data_dir: Path, *, create: bool = True) -> None:
        self.data_dir = data_dir
        self.path = data_dir / DATABASE_FILE
        if not create and not self.path.is_file():
            raise InputError(f"There is no evokelab database in {data_dir}. Give --data-dir.")
        self.engine = create_engine(
            URL.create("sqlite", database=str(self.path)),
            # A request that waited for a pooled connection would hold up the event loop.
            max_overflow=-1,
            # Participants' data must stay out of error logs.
            hide_parameters=True,
        )
        event.listen(self.engine, "connect", _configure_sqlite)
        try:
            data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
            with FileLock(data_dir / "migration.lock"):
                self.secret_key = _secret_key(data_dir / SECRET_FILE)
                self._migrate()
        except OSError as error:
            raise InputError(f"Cannot use {data_dir} for data: {error.strerror}.") from None
        except DatabaseError as error:
            raise InputError(f"Cannot open {self.path}: {error.orig}.") from None

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        """Commits at the end of the block. Rows stay readable after it."""
        with Session(self.engine, expire_on_commit=False) as db, db.begin():
            yield db

    def close(self) -> None:
        self.engine.dispose()

    def _migrate(self) -> None:
        with self.engine.connect() as connection:
            # Altering a table means dropping it, which must not cascade to its children.
            connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
            # The driver would leave schema changes outside any transaction.
            connection.exec_driver_sql("BEGIN")
            try:
                command.upgrade(migration_config(connection), "head")
            except CommandError:
                raise InputError(
                    f"{self.path} was written by a newer evokelab. Upgrade this one."
                ) from None
            connection.commit()
        self.engine.dispose()


def migration_config(connection: Any) -> Config:
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS_DIR).replace("%", "%%"))
    config.attributes["connection"] = connection
    return config


def _configure_sqlite(connection: Any, _: Any) -> None:
    # NORMAL survives a killed process. Only a power cut can take the last commits.
    for pragma in ("journal_mode=WAL", "synchronous=NORMAL", "foreign_keys=ON", "secure_delete=ON"):
        connection.execute(f"PRAGMA {pragma}")


def _secret_key(path: Path) -> str:
    if not path.exists() or not path.read_text():
        with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
            file.write(secrets.token_hex(32))
    return path.read_text()
