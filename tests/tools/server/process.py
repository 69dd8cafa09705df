"""A real `aqlite serve` process on loopback."""

import os
import signal
import subprocess
import sys
import tempfile

import httpx

PASSWORD = "correct horse"


class Server:
    """`printed` is what it said up to its URL. With `password=None` it is given none."""

    def __init__(self, folder, *flags, password=PASSWORD):
        self.folder = folder
        self.password = password
        self.printed = ""
        environment = {name: value for name, value in os.environ.items() if name != "AQLITE_PASSWORD"}
        if password is not None and not {"--no-auth", "--password-file"} & set(flags):
            environment["AQLITE_PASSWORD"] = password
        self._log = tempfile.TemporaryFile("w+")  # noqa: SIM115
        command = [sys.executable, "-m", "aqlite.tools.cli", "serve", folder, "--port", "0", *flags]
        self.process = subprocess.Popen(
            list(map(str, command)), env=environment, stdout=subprocess.PIPE, stderr=self._log, text=True
        )
        for line in self.process.stdout:
            self.printed += line
            if line.startswith("Serving "):
                self.url = line.split()[-1]
                return
        self.stop()
        raise RuntimeError(f"the server did not start: {self.log}")

    def client(self, database=None, **options):
        url = self.url if database is None else f"{self.url}/_db/{database}"
        options.setdefault("auth", ("root", self.password or ""))
        return httpx.Client(base_url=url, trust_env=False, **{"timeout": 60, **options})

    def stop(self, how=signal.SIGTERM):
        """Gives the exit status, and leaves the standard error in `log`."""
        if not self._log.closed:
            self.process.send_signal(how)
            try:
                self.process.wait(60)
            finally:
                self.process.kill()
                self.process.stdout.close()
                with self._log:
                    self._log.seek(0)
                    self.log = self._log.read()
        return self.process.returncode
