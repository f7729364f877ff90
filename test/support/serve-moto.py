"""Serves moto on loopback, for the tests. Prints the port of a control socket, and ends when its input does.

Each connection there gets an empty moto of its own, and is told its port. A fork spares the seconds of moto's start.
"""

import io
import logging
import os
import select
import signal
import socket
import sys
import threading

from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import make_server
from werkzeug.wsgi import get_input_stream

logging.getLogger("werkzeug").setLevel(logging.ERROR)
moto = create_backend_app("s3")
one_at_a_time = threading.Lock()


def atomic(environ, start_response):
    """moto judges a condition and writes in two steps, and would store half a body. S3 does neither."""
    environ["wsgi.input"] = io.BytesIO(get_input_stream(environ).read())
    with one_at_a_time:
        return list(moto(environ, start_response))


def serve(control):
    server = make_server("127.0.0.1", 0, atomic, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    control.sendall(f"{server.port}\n".encode())
    try:
        control.recv(1)
    finally:
        os._exit(0)


moto.test_client().get("/")
signal.signal(signal.SIGCHLD, signal.SIG_IGN)
listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
    with listener.accept()[0] as connection:
        if os.fork() == 0:
            serve(connection)
