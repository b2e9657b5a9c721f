import json
import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest

from .processes import address_of, environment, new_database, run

DOCKERFILE = (Path(__file__).parents[2] / "Dockerfile").read_text()
IMAGE = dict(pair.split("=") for pair in re.search(r"^ENV (.*)", DOCKERFILE, re.M)[1].split())
SECRET = "".join(map(chr, range(48, 110)))


def instruction(pattern):
    program, *arguments = json.loads(re.search(pattern, DOCKERFILE, re.M)[1])
    return [str(Path(sys.executable).with_name(program)), *arguments]


def ask(url, path, data=None, **headers):
    connection = HTTPConnection(urlsplit(url).netloc)
    headers["Content-Type"] = "application/x-www-form-urlencoded"
    connection.request("POST" if data else "GET", path, data and urlencode(data), headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def test_the_deployment_check_is_clean_behind_tls(tmp_path):
    checked = run(tmp_path, "check", "--deploy", "--fail-level", "WARNING", LABUNCERT_HTTPS="1")
    assert "no issues (0 silenced)" in checked.stdout, checked.stderr


@pytest.mark.each_database
@pytest.mark.skipif(not os.environ.get("TEST_DATABASE_URL"), reason="needs PostgreSQL")
def test_two_replicas_of_the_images_command_start_together_and_share_a_database(tmp_path):
    with new_database() as url, ExitStack() as stack:
        replicas = []
        for name, https in (("tls", IMAGE["LABUNCERT_HTTPS"]), ("plain", "0")):
            own = {"LABUNCERT_DATA_DIR": str(tmp_path / name), "LABUNCERT_HTTPS": https}
            settings = IMAGE | own | {"DATABASE_URL": url, "LABUNCERT_SECRET_KEY": SECRET}
            # The last --host and --port win.
            command = [*instruction(r"^CMD (.*)"), "--host", "127.0.0.1", "--port", "0"]
            process = subprocess.Popen(
                command, env=environment(tmp_path, **settings), stdout=subprocess.PIPE, text=True
            )
            replicas.append(stack.enter_context(process))
            stack.callback(process.send_signal, signal.SIGTERM)
        (tls, printed), (plain, _printed) = map(address_of, replicas)

        check = [
            part.replace("8000", str(urlsplit(tls).port)) for part in instruction(r"^ +CMD (.*)")
        ]
        assert subprocess.run(check).returncode == 0
        assert ask(tls, "/").headers["Location"].startswith("https://")

        page = ask(plain, "/setup/")
        assert "default-src 'self'" in page.headers["Content-Security-Policy"]
        cookie = page.headers["Set-Cookie"].partition(";")[0]
        form = {"code": re.search(r"code=(\w+)", printed)[1], "laboratory": "Shared laboratory"}
        form |= {"time_zone": "UTC", "username": "a", "full_name": "A", "roles": "administrator"}
        form |= {"password1": SECRET, "password2": SECRET, "csrfmiddlewaretoken": cookie[10:]}
        done = ask(plain, "/setup/", form, Cookie=cookie)
        cookies = "; ".join(c.partition(";")[0] for c in done.headers.get_all("Set-Cookie"))
        other = ask(tls, "/", Cookie=cookies, **{"X-Forwarded-Proto": "https"})
        assert "Shared laboratory" in other.text
        assert "max-age" in other.headers["Strict-Transport-Security"]
    assert [process.returncode for process in replicas] == [0, 0]
