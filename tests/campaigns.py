"""Small campaigns, and comparing the databases that they fill."""

import time

from commands import bigm, query

ANNEAL = '[[solvers]]\nkind = "anneal"\ntime = 20\nshots = 50\n'


def text_of(name="c", family="lcbo", n="[5, 7]", count=4, recipes='["qiskit", "sdp"]', more=""):
    return (
        f'name = "{name}"\nseed = 3\n[penalty]\nrecipes = {recipes}\ndelta = 0.5\n'
        f'[[instances]]\nfamily = "{family}"\nn = {n}\ncount = {count}\n{more}\n'
    )


def campaign(folder, **settings):
    path = folder / f"{settings.get('name', 'c')}.toml"
    path.write_text(text_of(**settings))
    return path


def run(path, db, *options, status=0):
    finished = bigm("run", path, "--db", db, "--workers", 0, *options)
    assert finished.status == status, finished.err
    return finished


def snapshot(db, *left_out):
    """Every row of the views, less where and how fast it was computed."""
    return {
        view: sorted(
            repr(
                [
                    (k, int(v) if v in (True, False) else v)
                    for k, v in row.items()
                    if k not in (*_OWN, *left_out)
                ]
            )
            for row in query(db, f"SELECT * FROM {view}")
        )
        for view in ("results", "runs", "histograms")
    }


_OWN = ("seconds", "qubo_seconds", "seconds_to_target", "host")


def count(db, source="results"):
    """The rows so far; 0 if the database is not there yet, or is away."""
    finished = bigm("sql", f"SELECT count(*) AS n FROM {source}", "--db", db, "--format", "json")
    return finished.rows[0]["n"] if finished.status == 0 else 0


def wait_until(condition, process=None, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        assert process is None or process.poll() is None, process.communicate()
        time.sleep(0.05)


def finish(process, status=0, seconds=300):
    """A spawned command's standard error, once it has ended."""
    try:
        _, err = process.communicate(timeout=seconds)
    finally:
        process.kill()
    assert process.returncode == status, err
    assert "Traceback" not in err
    return err
