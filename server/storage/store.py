"""The Store, which holds one installation's data directory, database and secret."""

import os
import secrets
import sys
from pathlib import Path
from typing import Self

from filelock import FileLock
from sqlalchemy import URL, Connection, select
from sqlalchemy.exc import IntegrityError

from server.errors import SetupError
from server.storage import migrate
from server.storage.database import Database, parse_url
from server.storage.files import write_atomically
from server.storage.keys import Keys
from server.storage.schema import installation, stimuli
from server.storage.versions import Versions

MIN_SECRET = 32
DATABASE_FILE, SECRET_FILE = "perceptlab.sqlite", "secret"


def data_directory() -> Path:
    return Path(os.environ.get("PERCEPTLAB_DATA_DIR") or "perceptlab-data").expanduser().absolute()


def environment() -> tuple[Path, str | None, str | None]:
    """The data directory, the database's URL and the secret that the environment asks for."""
    return data_directory(), os.environ.get("PERCEPTLAB_DATABASE_URL"), os.environ.get("PERCEPTLAB_SECRET")


def has_data() -> bool:
    """Whether the environment names an installation that exists already."""
    home, url, _ = environment()
    return bool(url) or (home / DATABASE_FILE).exists()


def connect(home: Path, url: str | None) -> Database:
    """Return an installation's database as it is."""
    return Database(parse_url(url) if url else URL.create("sqlite", database=str(home / DATABASE_FILE)))


def open_database(home: Path, url: str | None = None) -> Database:
    """Return an installation's database, created or migrated if need be."""
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    database = connect(home, url)
    # Switching a new SQLite file to WAL does not wait for other processes as a transaction would.
    with FileLock(home / ".lock"):
        migrate.upgrade(database, home / "backups")
    return database


class Store:
    """Opening one creates what is missing, and converts what an earlier release stored."""

    def __init__(self, home: Path, database_url: str | None = None, secret: str | None = None) -> None:
        self.home = home
        self.images, self.inputs = home / "images", home / "inputs"
        self.db = open_database(home, database_url)
        self.versions = Versions(self.inputs)
        with FileLock(home / ".lock"):
            noted = self._noted()
            self.secret = self._secret(secret, noted.get("secret_check"))
            self.keys = Keys(self.secret)
            if "upgrade" in noted:
                from server.maintenance.upgrade import upgrade

                upgrade(self)

    @classmethod
    def from_environment(cls, *, create: bool = True) -> Self:
        home, url, secret = environment()
        if not create and not has_data():
            raise SetupError(
                f"There is no data in {home}. Run this from the folder where the study was built, or set "
                "PERCEPTLAB_DATA_DIR."
            )
        return cls(home, url, secret)

    def child_environment(self) -> dict[str, str]:
        """The environment in which a child process finds this code, data directory and database."""
        return {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            "PERCEPTLAB_DATA_DIR": str(self.home),
            "PERCEPTLAB_DATABASE_URL": self.db.engine.url.render_as_string(hide_password=False),
        }

    def image_path(self, name: str) -> Path:
        return self.images.joinpath(name[:2], f"{name}.png")

    def has_image(self, name: str) -> bool:
        path = self.image_path(name)
        return path.is_file() and path.stat().st_size > 0

    def pictures_of(self, connection: Connection, version_id: int) -> list[bool]:
        """Return, for each picture of a version, whether it is on disk."""
        names = select(stimuli.c.image).where(stimuli.c.version_id == version_id).distinct()
        return [self.has_image(name) for name in connection.scalars(names)]

    def _noted(self) -> dict[str, str]:
        with self.db.read() as connection:
            return {row.key: row.value for row in connection.execute(select(installation))}

    def _secret(self, secret: str | None, expected: str | None) -> str:
        """The secret, checked against the database's hash: another would orphan every run and image."""
        file = self.home / SECRET_FILE
        if not secret and not file.exists():
            if expected:
                raise SetupError(
                    f"The database was made with a secret, and {file} is missing. "
                    "Restore it, or set PERCEPTLAB_SECRET."
                )
            write_atomically(file, secrets.token_hex(32).encode(), mode=0o600, durable=True)
        secret = (secret or file.read_text("utf-8-sig", "replace")).strip()
        if len(secret) < MIN_SECRET:
            raise SetupError(f"The secret must have at least {MIN_SECRET} characters.")
        check = Keys(secret).hash("check")
        if expected is None:
            try:
                with self.db.write() as connection:
                    connection.execute(installation.insert().values(key="secret_check", value=check))
            except IntegrityError:  # another instance was first
                return self._secret(secret, self._noted()["secret_check"])
        elif expected != check:
            raise SetupError(
                "The secret is not the one that this database was made with. "
                f"Check PERCEPTLAB_SECRET and {file}."
            )
        return secret
