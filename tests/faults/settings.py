"""The real settings, with quick password hashing: the faults are what is tested."""

from labuncert.site.settings import *  # noqa: F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
