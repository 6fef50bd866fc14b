"""The simulated participant in real time, over a socket."""

import secrets
from collections.abc import Callable

from evokelab.session.messages import DoneFeed
from evokelab.sources.link import Link
from evokelab.sources.simulator import Simulator

_CHUNK_S = 0.04


def stream_simulated_eeg(link: Link, follows_mouse: bool, wanted: Callable[[], bool]) -> None:
    link.synchronise()
    # A new seed: the session's own may have made the background of its calibration.
    simulator = Simulator(
        secrets.randbits(31),
        link.now_s(),
        follows_mouse=follows_mouse,
        to_own_clock=link.clock.from_server,
    )
    link.add(simulator.declaration())
    while wanted():
        for feed in link.feeds(_CHUNK_S):
            if isinstance(feed, DoneFeed):
                return
            simulator.see(feed)
        if chunk := simulator.chunk(link.now_s()):
            link.add(chunk)
        link.synchronise()
        link.flush()
