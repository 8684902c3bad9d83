"""`Client`, which talks to a server. Pickles of releases 0.1.0 and 0.2.0 look for it here."""

from curvewise._client.client import Client

__all__ = ["Client"]
