"""What `/healthz` and `/readyz` answer."""

import time


class Health:
    """The work reports here, and the server's thread asks. Each question gives a fault, or None."""

    def __init__(self, stall_s: float) -> None:
        self._stall_s = stall_s
        self._beat_s = time.monotonic()
        self.not_ready: str | None = "starting"
        """Why the process is not taking input, or None while it is."""

    def beat(self) -> None:
        """The work is moving, or is idle for want of input."""
        self._beat_s = time.monotonic()

    def why_unhealthy(self) -> str | None:
        still_s = time.monotonic() - self._beat_s
        return f"the work has stood still for {still_s:.0f} s" if still_s > self._stall_s else None

    def why_not_ready(self) -> str | None:
        return self.why_unhealthy() or self.not_ready
