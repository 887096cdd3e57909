"""The store's tables. Times are seconds since 1970, and a `quantity` is a key from `quantities`."""

import sqlite3
from pathlib import Path

from hypsos.errors import HypsosError

STORE = "state/page.sqlite"
FORMAT_VERSION = 1

TABLES = """
CREATE TABLE facts (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
CREATE TABLE files (kind TEXT PRIMARY KEY, head BLOB, length INTEGER) WITHOUT ROWID;
CREATE TABLE feeds (platform TEXT, instrument TEXT, PRIMARY KEY (platform, instrument)) WITHOUT ROWID;
CREATE TABLE arrivals (
    platform TEXT, instrument TEXT, time REAL, id TEXT, count INTEGER,
    PRIMARY KEY (platform, instrument, time, id)
) WITHOUT ROWID;
CREATE TABLE series (
    platform TEXT, instrument TEXT, quantity TEXT, sensor TEXT, time REAL, status TEXT, count INTEGER,
    mean_k REAL, low_k REAL, high_k REAL, footprints INTEGER, noise_k REAL,
    PRIMARY KEY (platform, instrument, quantity, sensor, time)
) WITHOUT ROWID;
CREATE TABLE subjects (
    platform TEXT, instrument TEXT, quantity TEXT, sensor TEXT, time REAL, status TEXT,
    PRIMARY KEY (platform, instrument, quantity, sensor)
) WITHOUT ROWID;
CREATE TABLE alerts (
    id TEXT PRIMARY KEY, raised REAL, time REAL, onset REAL, name TEXT, state TEXT, severity TEXT,
    platform TEXT, instrument TEXT, quantity TEXT, sensor TEXT, station TEXT, size REAL, unit TEXT,
    summary TEXT
);
CREATE INDEX alerts_by_state ON alerts (state, time);
CREATE TABLE bias (
    platform TEXT, instrument TEXT, period TEXT, quantity TEXT, grouping TEXT, member, sensor TEXT,
    time REAL, count INTEGER, rejected INTEGER, mean REAL, sd REAL, t REAL, p REAL,
    PRIMARY KEY (platform, instrument, period, quantity, grouping, member, sensor)
) WITHOUT ROWID;
CREATE TABLE transfers (
    kind TEXT, quantity TEXT, first TEXT, second TEXT, through TEXT, zone TEXT, time REAL, count INTEGER,
    mean REAL, standard_error REAL,
    PRIMARY KEY (kind, quantity, first, second, through, zone)
) WITHOUT ROWID;
CREATE TABLE pairs (
    id TEXT PRIMARY KEY, platform TEXT, instrument TEXT, station TEXT, sensor TEXT, time REAL,
    latitude REAL, longitude REAL, zenith_deg REAL, compared TEXT
);
CREATE INDEX pairs_by_sounder ON pairs (platform, instrument, time);
CREATE INDEX pairs_by_station ON pairs (station, time);
CREATE TABLE skill (
    platform TEXT, instrument TEXT, quantity TEXT, time REAL, count INTEGER, r REAL, standard_error REAL,
    tested INTEGER, tested_mean REAL, tested_error REAL,
    PRIMARY KEY (platform, instrument, quantity, time)
) WITHOUT ROWID;
CREATE TABLE models (
    platform TEXT, instrument TEXT, quantity TEXT, time REAL, method TEXT, approximate INTEGER,
    intercept REAL, terms TEXT,
    PRIMARY KEY (platform, instrument, quantity)
) WITHOUT ROWID;
CREATE TABLE maps (
    product TEXT, time REAL, path TEXT, base TEXT, sources TEXT, count INTEGER, rejected INTEGER,
    PRIMARY KEY (product, time)
) WITHOUT ROWID;
CREATE TABLE winds (
    id TEXT UNIQUE, weighting TEXT, method TEXT, source TEXT, base TEXT, time REAL, points TEXT
);
CREATE TABLE rejected (id TEXT UNIQUE, time REAL, source TEXT, place TEXT, reason TEXT, excerpt TEXT);
"""


def version_of(database: sqlite3.Connection, path: Path) -> int:
    """Zero for a store that has no tables yet."""
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise HypsosError(
            f"{path}: written by a newer Hypsos (format {version}, and this one knows {FORMAT_VERSION}). "
            "Upgrade, or delete the file to have it made again from the records."
        )
    return version
