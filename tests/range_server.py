"""Serves a folder by HTTP range requests on the loopback address, and prints its port. It lists no folders.

All but the folder `open` needs the token or the login.

The folder's file `behaviour` says how: well, fail, cut, or stall, which a number of answers may follow that come
first. Its file `served` gets the size of each answer.
"""

import base64
import re
import sys
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

FOLDER = Path(sys.argv[1])
TOKEN = sys.argv[2]
LOGIN = "me:pa|SeCr"  # pragma: allowlist secret


def is_stalled(behaviour):
    how, _, answers = behaviour.partition(" ")
    return how == "stall" and len((FOLDER / "served").read_text().split()) >= int(answers or 0)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name, _, query = self.path.partition("?")
        file = FOLDER / name.lstrip("/")
        login = base64.b64decode(self.headers.get("Authorization", "").removeprefix("Basic ")).decode()
        is_allowed = query == TOKEN or name.startswith("/open/") or login == LOGIN
        while is_stalled(behaviour := (FOLDER / "behaviour").read_text()):
            time.sleep(0.05)
        if behaviour == "fail" or not is_allowed or not file.is_file():
            self.send_error(500 if behaviour == "fail" else 404 if is_allowed else 403)
            return
        size = file.stat().st_size
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        start, end = (int(wanted[1]), min(int(wanted[2]) + 1, size)) if wanted else (0, size)
        self.send_response(206 if wanted else 200)
        self.send_header("Accept-Ranges", "bytes")
        self.send_header("Content-Length", str(end - start))
        if wanted:
            self.send_header("Content-Range", f"bytes {start}-{end - 1}/{size}")
        self.end_headers()
        if self.command == "GET":
            with file.open("rb") as stored, (FOLDER / "served").open("a") as served, suppress(OSError):
                stored.seek(start)
                print(end - start, file=served, flush=True)
                self.wfile.write(stored.read((end - start) // (2 if behaviour == "cut" else 1)))

    do_HEAD = do_GET

    def log_message(self, *_):
        pass


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
