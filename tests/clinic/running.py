"""A real clinic in a process of its own, as the tests and the benchmark use it."""

import contextlib
import http.client
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "eupnea", "clinic"]


def command(*arguments, status=0):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=600)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stdout if status < 2 else done.stderr


def add_user(folder, name, clinician=None):
    role = ["patient", "--clinician", clinician] if clinician else ["clinician"]
    return json.loads(command("add-user", folder, name, "--json", "--role", *role))


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.1)
    return found


@contextlib.contextmanager
def started(*arguments):
    """Gives the process, and what it printed on starting. On the way out, kills it and its children."""
    options = {"stdout": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **options) as process:
        try:
            printed = ""
            while "Ctrl-C stops" not in printed:
                printed += (line := process.stdout.readline())
                assert line, printed
            yield process, printed
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


class Server:
    def __init__(self, process, printed):
        self.process, self.printed = process, printed
        self.port = int(re.search(r"127\.0\.0\.1:(\d+)", printed)[1])
        self.address, self.links = f"http://127.0.0.1:{self.port}", re.findall(r"http\S+/link/\S+", printed)

    def ask(self, path, token=None, body=None, **headers):
        """The response, with its `content` read."""
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if token:
            headers["Authorization"] = f"Bearer {token}"
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)) as connection:
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            response.content = response.read()
        return response

    def get(self, path, token):
        return json.loads(self.ask(f"/api/recordings{path}", token).content)

    def upload(self, token, *blocks):
        head = b'--edge\r\nContent-Disposition: form-data; name="file"; filename="a.wav"\r\n\r\n'
        parts = [head, *blocks, b"\r\n--edge--\r\n"]
        form = {"Content_Type": "multipart/form-data; boundary=edge", "Content_Length": str(sum(map(len, parts)))}
        response = self.ask("/api/recordings", token, parts, **form)
        assert response.status == 200, response.content
        return json.loads(response.content)["id"]

    def result(self, key, token):
        return until(lambda: self.get(f"/{key}", token)["result"])


@contextlib.contextmanager
def serving(folder, *options):
    with started("serve", folder, "--port", 0, "--workers", 1, *options) as running:
        yield Server(*running)


@contextlib.contextmanager
def stalled(port, path, count, **headers):
    """So many downloads that have begun, and that nobody reads, as of paused players."""
    lines = [f"GET {path} HTTP/1.1", "Host: localhost", *(f"{name}: {value}" for name, value in headers.items())]
    with contextlib.ExitStack() as connections:
        for _ in range(count):
            connection = connections.enter_context(socket.socket())
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            connection.settimeout(60)
            connection.connect(("127.0.0.1", port))
            connection.sendall("\r\n".join([*lines, "", ""]).encode())
            assert connection.recv(11).startswith(b"HTTP/1.1 20")
        yield
