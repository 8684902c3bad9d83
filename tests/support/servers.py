"""Real `curvewise` processes."""

import json
import os
import re
import subprocess
import sys
import time
import uuid
from pathlib import Path

import httpx

COMMAND = [sys.executable, "-P", "-c", "from curvewise.cli import main; main()"]
# Long enough for a first fit to compile its kernels on a busy machine.
PATIENCE = 600


def environment(**settings):
    """This process's environment, with `settings` as the only CURVEWISE_ variables."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("CURVEWISE_")}
    # At low priority, a fit would wait for the tests that run beside it.
    settings = {"fit_niceness": 0} | settings
    return inherited | {f"CURVEWISE_{name.upper()}": str(value) for name, value in settings.items()}


def wait_until(condition, seconds=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.03)
    return value


def run(folder, *arguments, **settings):
    """A `curvewise` command that ends by itself. It can ask nothing, and its two outputs are joined in `stdout`."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    variables = environment(**settings) | {"PYTHONIOENCODING": "utf-8"}
    return subprocess.run([*COMMAND, *arguments], cwd=folder, env=variables, encoding="utf-8", **streams)


class Process:
    """A `curvewise` command running in `folder`, where its output and by default its database are kept."""

    def __init__(self, folder, *arguments, **settings):
        self.folder = Path(folder)
        self.arguments = arguments
        self.settings = {"database_url": f"sqlite:///{self.folder / 'curvewise.db'}"} | settings
        self.database_url = self.settings["database_url"]
        self.start()

    def start(self):
        self._output = self.folder / f"{uuid.uuid4().hex}.log"
        with self._output.open("wb") as output:
            self.process = subprocess.Popen(
                [*COMMAND, *self.arguments],
                cwd=self.folder,
                env=environment(**self.settings),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )

    @property
    def output(self):
        return self._output.read_text(encoding="utf-8", errors="replace")

    def events(self, name):
        lines = (json.loads(line) for line in self.output.split("\n")[:-1] if line.startswith("{"))
        return [line for line in lines if line["event"] == name]

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(15)
        finally:
            self.process.kill()


class Server(Process):
    def __init__(self, folder, *, worker=True, host="127.0.0.1", **settings):
        super().__init__(
            folder, "serve", "--host", host, "--port", "0", *([] if worker else ["--no-worker"]), **settings
        )

    def start(self):
        super().start()

        def port():
            assert self.process.poll() is None, self.output
            return re.search(r"is at http://\S+:(\d+),", self.output)

        self.url = f"http://127.0.0.1:{wait_until(port)[1]}"
        key = self.settings.get("api_keys", "").partition(",")[0]
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self.client = httpx.Client(base_url=self.url, headers=headers, timeout=PATIENCE, trust_env=False)
        self.client.get("/healthz").raise_for_status()

    def stop(self):
        self.client.close()
        super().stop()

    def restart(self):
        self.stop()
        self.start()

    def submit(self, name, data=None, **settings):
        response = self.client.post("/v1/jobs", json={"name": name, **settings} | ({"data": data} if data else {}))
        assert response.status_code == 202, response.text
        return response.json()

    def job(self, job, wait=0):
        return self.client.get(f"/v1/jobs/{job['id']}", params={"wait": wait}).json()

    def finish(self, job):
        return wait_until(lambda: (now := self.job(job, wait=30))["finished_at"] and now)

    def train(self, name, data=None, **settings):
        """Fit a model, and return its summary."""
        job = self.finish(self.submit(name, data, **settings))
        assert job["status"] == "succeeded", (job["error"], self.events("job_failed")[-1:])
        return self.client.get(f"/v1/models/{name}", params={"version": job["model"]["version"]}).json()

    def predict(self, name, body, **query):
        response = self.client.post(f"/v1/models/{name}/predict", json=body, params=query)
        assert response.status_code == 200, response.text
        return response.json()
