"""A TCP relay on loopback that breaks its connections on request, as a network does."""

import selectors
import socket
import threading

from tests.postgres.cluster import HOST


class Relay:
    """Inside a `with` block, passes what comes to `port` on to a server's port, and the answers back."""

    def __init__(self, server_port):
        self._server_port = server_port
        self._listener = socket.create_server((HOST, 0))
        self.port = self._listener.getsockname()[1]
        # While it is down, it hangs up on each new connection.
        self.down = False
        self._countdown = self._last_words = self._doomed = None
        self._peers = {}
        self._lock = threading.Lock()
        self._closing = False
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        self.cut()
        self._selector.close()
        self._listener.close()

    def cut(self):
        """Break every connection, and go down."""
        with self._lock:
            self._cut()

    def cut_after(self, packets):
        """Pass so many packets, in either direction. Lose the next, and cut."""
        with self._lock:
            self._countdown = packets

    def cut_at_answer_to(self, words):
        """Pass the next packet that has these bytes. Lose the answer, and cut."""
        with self._lock:
            self._last_words = words

    def mend(self):
        with self._lock:
            self.down, self._countdown = False, None

    def _cut(self):
        self.down, self._countdown = True, None
        self._close(*self._peers)

    def _close(self, *ends):
        for end in ends:
            del self._peers[end]
            self._selector.unregister(end)
            end.close()

    def _serve(self):
        while not self._closing:
            for key, _ in self._selector.select(0.02):
                with self._lock:
                    if key.fileobj is self._listener:
                        self._accept()
                    elif key.fileobj in self._peers:
                        self._forward(key.fileobj)

    def _accept(self):
        client, _ = self._listener.accept()
        if self.down:
            client.close()
            return
        server = socket.create_connection((HOST, self._server_port))
        self._peers |= {client: server, server: client}
        for end in (client, server):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            self._selector.register(end, selectors.EVENT_READ)

    def _forward(self, source):
        try:
            packet = source.recv(1 << 16)
            if source is self._doomed or (packet and self._countdown == 0):
                self._cut()
                return
            if packet and self._countdown:
                self._countdown -= 1
            if self._last_words and self._last_words in packet:
                self._last_words, self._doomed = None, self._peers[source]
            self._peers[source].sendall(packet)
        except ConnectionError:
            packet = b""
        if not packet:
            self._close(source, self._peers[source])
