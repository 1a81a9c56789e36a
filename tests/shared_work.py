"""Work that many tests would repeat with the same inputs. It is done once for all processes, and then read back."""

import hashlib
import os
import pickle
from pathlib import Path

from warehouse.atomic import replacing
from warehouse.release_folder import date_in_name

FOLDER_VARIABLE = "TEST_SHARED_FITS"


def _path(key):
    return Path(os.environ[FOLDER_VARIABLE], key)


def kept(key, compute):
    if (path := _path(key)).exists():
        return pickle.loads(path.read_bytes())
    value = compute()
    with replacing(path) as draft:
        draft.write_bytes(pickle.dumps(value))
    return value


def _mark(release):
    from warehouse.ingest.raw_files import hash_file

    return _path(f"release-{hash_file(release)}")


def allow_shared_readings(releases):
    for release in releases:
        _mark(release).touch()


def shared_reader(read):
    """`read_file`, but a file with the bytes of an allowed release is parsed once for each set of options."""

    def shared(stream, path, released=None, *, shown_as=None, **options):
        def compute():
            return read(stream, path, released, shown_as=shown_as, **options)

        if not (path.is_file() and (mark := _mark(path)).exists()):
            return compute()
        # `shown_as` is only for the text of an error, and no error is kept.
        defaults = read.__kwdefaults__
        chosen = {name: value for name, value in sorted(options.items()) if value not in (defaults[name], {})}
        inputs = mark.name, stream, released or date_in_name(path), chosen
        return kept(hashlib.sha256(repr(inputs).encode()).hexdigest(), compute)

    return shared


def share_readings(replace=setattr):
    from warehouse.ingest import reading, snapshots

    replace(snapshots, "read_file", shared_reader(reading.read_file))


def share_empty_warehouse(replace=setattr):
    """A new home gets a copy of the empty tables. The warehouse's own tests create them anew."""
    from warehouse import schema
    from warehouse.store import database

    start = database._start

    def shared_start(home, path):
        def with_tables():
            with database._open(home, path) as con:
                schema.ensure_all(con)
            return path.read_bytes()

        start(home, path)
        if not database._copies(home):
            path.write_bytes(kept("empty warehouse", with_tables))

    replace(database, "_start", shared_start)
