"""Limits on how often a password or a code may be guessed. A restart forgets them."""

import math
import threading
import time
from collections.abc import Hashable

from flask import current_app
from werkzeug.exceptions import TooManyRequests

WINDOW_S = 15 * 60


class Attempts:
    def __init__(self) -> None:
        self._times_s: dict[Hashable, list[float]] = {}
        self._lock = threading.Lock()
        self.clock = time.monotonic

    def count(self, limits: dict[Hashable, int]) -> None:
        """Count one attempt under every key, or refuse it if any key has had its limit.

        An attempt counts before it is judged, so that many at once gain nothing.
        """
        with self._lock:
            now_s = self.clock()
            self._times_s = {
                key: recent
                for key, times_s in self._times_s.items()
                if (recent := [t for t in times_s if t > now_s - WINDOW_S])
            }
            for key, limit in limits.items():
                if len(times_s := self._times_s.get(key, [])) >= limit:
                    wait_s = math.ceil(times_s[0] + WINDOW_S - now_s)
                    message = f"Too many attempts. Try again in {math.ceil(wait_s / 60)} min."
                    raise TooManyRequests(message, retry_after=wait_s)
            for key in limits:
                self._times_s.setdefault(key, []).append(now_s)

    def forgive(self, limits: dict[Hashable, int]) -> None:
        """Take back an attempt that succeeded."""
        with self._lock:
            for key in limits:
                del self._times_s.get(key, [])[-1:]


def attempts() -> Attempts:
    return current_app.extensions.setdefault("evokelab.attempts", Attempts())
