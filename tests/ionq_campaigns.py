"""Campaigns of IonQ jobs, at a pace that suits tests."""

from campaigns import campaign

KEY = "key-that-must-stay-secret"
QPU = 'backend = "qpu.forte-1"'


def jobs(folder, count=3, solver="", n=4, **settings):
    settings = {"requests_per_minute": 60_000, "settle_seconds": 0.2} | settings
    more = f'[[solvers]]\nkind = "ionq"\ntime = 16\nshots = 100\n{solver}\n[ionq]\n'
    more += "".join(f"{key} = {value}\n" for key, value in settings.items())
    return campaign(folder, n=n, count=count, recipes='["sdp"]', more=more)


def once(fault, method="POST"):
    """Faults that strike only the first such request."""
    left = [fault]
    return lambda asked, path: left.pop() if left and asked == method else None


def posts(server):
    return sum(entry.method == "POST" for entry in server.log)
