"""Counts round trips on the wire, whatever makes them."""

from tests.postgres.tcp_proxy import Relay


class CountingRelay(Relay):
    """`trips` rises each time that a client speaks after the server has."""

    def __init__(self, server_port):
        super().__init__(server_port)
        self.trips = 0
        self._asking = set()

    def _forward(self, source):
        if source.getsockname()[1] != self.port:
            self._asking.discard(self._peers[source])
        elif source not in self._asking:
            self._asking.add(source)
            self.trips += 1
        super()._forward(source)
