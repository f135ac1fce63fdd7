"""Imports that die or race, each in a process of its own. They are forked, so that QGIS starts only once."""

import os
import resource
import shutil
import signal
import sqlite3
import sys
from itertools import count
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[3] / "scripts"))
import checkout


def forked(work, *arguments):
    child = os.fork()
    if not child:
        try:
            work(*arguments)
            os._exit(0)
        finally:
            os._exit(1)
    return child


def add(path, table):
    return checkout.run("halton:addvisits", INPUT=path, TABLE=table)["ADDED"]


def die_at_statement(number, path, table):
    connect, statements = sqlite3.connect, count()

    def watched(*arguments, **options):
        database = connect(*arguments, **options)
        database.set_trace_callback(lambda _: next(statements) == number and os.kill(os.getpid(), signal.SIGKILL))
        return database

    sqlite3.connect = watched
    add(path, table)


def die_at_size(size, path, table):
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    add(path, table)


def kill(path, table):
    """Prints each copy of the programme, and the signal that ended its import."""
    size = Path(path).stat().st_size
    for work, points in ((die_at_statement, count(0, 4)), (die_at_size, [1000, 9000, *range(size, 2 * size, 30_000)])):
        for point in points:
            copy = shutil.copy(path, f"{path}-{work.__name__}-{point}.gpkg")
            ending = os.waitpid(forked(work, point, copy, table), 0)[1]
            print(copy, os.WTERMSIG(ending) if os.WIFSIGNALED(ending) else -os.WEXITSTATUS(ending), flush=True)
            if not os.WIFSIGNALED(ending):
                break


def race(path, *tables):
    """Prints how many visits each import added."""
    for child in [forked(lambda table: os.write(1, b"%d\n" % add(path, table)), table) for table in tables]:
        os.waitpid(child, 0)


if __name__ == "__main__":
    checkout.start_qgis()
    {"kill": kill, "race": race}[sys.argv[1]](*sys.argv[2:])
    os._exit(0)
