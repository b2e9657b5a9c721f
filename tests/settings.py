"""Settings for tests. TEST_DATABASE_URL picks PostgreSQL; a real laboratory is never touched."""

import atexit
import os
import shutil
import tempfile

_folder = tempfile.mkdtemp(prefix="labuncert-test-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
for _name in [name for name in os.environ if name.startswith("LABUNCERT_")]:
    del os.environ[_name]
os.environ["LABUNCERT_DATA_DIR"] = _folder
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")

from labuncert.site.settings import *  # noqa: E402, F403
from labuncert.site.settings import DATABASES  # noqa: E402

DATABASES["default"]["CONN_MAX_AGE"] = 0
if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, because threads must meet the same locks as in use.
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
