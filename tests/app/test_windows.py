"""What goes wrong only on Windows, checked by its cause so that any system can tell. CI also runs these under Wine."""

import json
import mimetypes
import socket
import subprocess
import sys

import psutil

from curvewise.app import commands
from curvewise.app.config import Config
from curvewise.app.database.connections import Database
from curvewise.app.factory import create_app
from curvewise.app.http.access import Access
from curvewise.app.observability.logs import log, logger
from curvewise.cli.demo import temporary_server


def test_the_fit_s_process_leaves_standard_input_to_the_libraries():
    program = (
        "import sys; from curvewise.app.worker.child import _take_pipes; requests, replies = _take_pipes(); "
        "print('noise'); replies.write(sys.stdin.buffer.read() + b'|' + requests.read()); replies.flush()"
    )
    message = b"a\r\n\x1ab\n"
    assert subprocess.run([sys.executable, "-c", program], input=message, capture_output=True).stdout == b"|" + message


def is_alive(process):
    """On Linux a process that has let go of its memory and files is still listed for a moment, with no command."""
    try:
        return process.is_running() and bool(process.cmdline())
    except psutil.NoSuchProcess:
        return False


def test_nothing_holds_the_demo_s_folder_once_its_server_has_stopped(tmp_path):
    before = set(psutil.Process().children(recursive=True))
    with temporary_server(tmp_path, "key"):
        started = set(psutil.Process().children(recursive=True)) - before
        assert sum(map(is_alive, started)) >= 2
    assert list(filter(is_alive, started)) == []
    for file in tmp_path.iterdir():
        file.unlink()
    tmp_path.rmdir()


def test_logs_are_ascii(capfd, monkeypatch):
    monkeypatch.setattr(logger, "isEnabledFor", lambda level: True)
    log("named", name="Öl \udc80")
    line = capfd.readouterr().err
    assert line.isascii()
    assert json.loads(line)["name"] == "Öl \udc80"


def test_the_registry_does_not_decide_the_type_of_scripts(tmp_path):
    mimetypes.add_type("text/plain", ".js")
    create_app(Config(), Database(f"sqlite:///{tmp_path / 'unused.db'}"), Access([], []))
    assert mimetypes.guess_type("swagger-ui-bundle.js")[0] == "text/javascript"


def test_answers_do_not_wait_for_acknowledgements():
    with commands._listen("127.0.0.1", 0) as listener, socket.create_connection(listener.getsockname()):
        connection, _ = listener.accept()
        with connection:
            assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
