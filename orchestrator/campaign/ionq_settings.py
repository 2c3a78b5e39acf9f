"""The ``[ionq]`` table of a campaign, and the account from the environment."""

from __future__ import annotations

import hashlib
import ipaddress
import os
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from ...tasks.errors import InputError
from ...tasks.options import Options

DEFAULT_BASE_URL = "https://api.ionq.co/v0.4"
# The service's name for the stand-in that a campaign starts itself, whatever port it gets.
STAND_IN = "stand-in"
# Every job of a stand-in names this submitter, which is how its runs get their label.
STAND_IN_SUBMITTER = "bigm-stand-in"


class IonQSettings(Options):
    """The keys of a campaign's ``[ionq]`` table."""

    requests_per_minute: PositiveFloat = 60.0
    max_open_jobs: PositiveInt = 5
    budget_usd: NonNegativeFloat = 0.0
    database_budget_usd: NonNegativeFloat | None = None
    bill_seconds: NonNegativeFloat = 86_400.0
    max_shots: PositiveInt | None = None
    usd_per_credit: PositiveFloat | None = None
    timeout_seconds: PositiveFloat = 30.0
    settle_seconds: PositiveFloat | None = None
    stand_in: bool = False

    def settling_time(self, paid: bool) -> float:
        """How long a job may take to appear in the service's list."""
        return self.settle_seconds or (60.0 if paid else 10.0)


@dataclass(frozen=True)
class Account:
    """Where requests go, and with which key."""

    base_url: str
    key: str = field(repr=False)

    @classmethod
    def from_environment(cls) -> Account:
        url, key = base_url(), os.environ.get("IONQ_API_KEY", "").strip()
        if not key:
            raise InputError(
                "IONQ_API_KEY is not set; set it, or rehearse with stand_in = true under [ionq]"
            )
        if not (key.isascii() and key.isprintable()):
            raise InputError("IONQ_API_KEY holds a character that no key has; copy it again")
        return cls(url, key)

    @property
    def fingerprint(self) -> str:
        """Tells keys apart without giving them away."""
        return hashlib.sha256(f"bigm account {self.key}".encode()).hexdigest()[:16]


def base_url() -> str:
    """The service's address, once it is known to be safe for a key."""
    url = os.environ.get("IONQ_BASE_URL", "").strip().rstrip("/") or DEFAULT_BASE_URL
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    # The value is left out of these messages: it may hold a password.
    if not usable or "@" in parts.netloc or parts.query or parts.fragment or " " in url:
        raise InputError(f"IONQ_BASE_URL is not a plain address such as {DEFAULT_BASE_URL}")
    if parts.scheme == "http" and not _is_loopback(parts.hostname or ""):
        raise InputError(
            f"IONQ_BASE_URL would send the key to {parts.hostname} over plain HTTP; use https://"
        )
    return url if parts.path else f"{url}/v0.4"


def service_name(settings: IonQSettings) -> str:
    """Whose results these are. Another spelling of an address must not pay for them again."""
    if settings.stand_in:
        return STAND_IN
    parts = urlsplit(base_url())
    host = (parts.hostname or "").rstrip(".")
    host = "localhost" if _is_loopback(host) else host
    return host if parts.port in (None, 443) else f"{host}:{parts.port}"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
