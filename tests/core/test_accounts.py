import io

import pytest
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from labuncert.core.accounts.services import save_user, setup_code
from labuncert.core.errors import Refused
from labuncert.core.models import AuditEntry, Laboratory, User
from labuncert.documents.services import pdf_of

from ..lab import PASSWORD
from ..reading import page_text

NEW = {"password1": "quartz-and-ore", "password2": "quartz-and-ore"}
SETUP = NEW | {
    "laboratory": "Plant laboratory",
    "time_zone": "America/Santiago",
    "username": "head",
    "full_name": "Head of laboratory",
    "roles": ["manager"],
}


def test_the_first_run_needs_the_printed_code_and_works_once(db, client):
    assert client.get("/", follow=True).request["PATH_INFO"] == "/setup/"
    assert "not the code" in page_text(client.post("/setup/", SETUP | {"code": "guess"}))
    assert client.post("/setup/", SETUP | {"code": setup_code()}).url == "/"
    assert User.objects.get().roles == ["manager", "administrator"]
    client.post("/setup/", SETUP | {"code": setup_code(), "username": "second"})
    assert User.objects.count() == 1


def test_debug_is_off_and_the_key_is_generated():
    assert not settings.DEBUG
    assert (settings.DATA_DIR / "secret_key").read_text() == settings.SECRET_KEY


def test_repeated_failed_sign_ins_are_throttled(lab, client):
    def sign_in(name, password):
        return client.post("/accounts/login/", {"username": name, "password": password})

    assert [sign_in("analyst", "no").status_code for _ in range(5)] == [200] * 4 + [429]
    assert "Wait 15 minutes" in page_text(sign_in("analyst", PASSWORD))
    assert sign_in("manager", PASSWORD).status_code == 302


def test_the_administrator_adds_a_user_and_no_password_reaches_the_trail(lab):
    data = NEW | {"username": "night", "full_name": "Night analyst", "roles": ["analyst"]}
    lab.client("administrator").post("/users/new/", data)
    user = User.objects.get(username="night")
    assert user.check_password("quartz-and-ore")
    assert not AuditEntry.objects.filter(content__contains="password").exists()


def test_the_last_administrator_stays(lab):
    lab.administrator.roles = ["analyst"]
    with pytest.raises(Refused, match="needs an administrator"):
        save_user(user=lab.administrator, by=User.objects.get(username="administrator"), reason="x")


def test_a_logo_is_redrawn_and_anything_else_is_refused(lab):
    client = lab.client("administrator")
    data = {
        "name": "L",
        "shift_starts": "08:00",
        "time_zone": "UTC",
        "reason": "logo",
        "revision": 1,
    }
    page = client.post(
        "/laboratory/edit/", data | {"upload": SimpleUploadedFile("a.png", b"<svg>")}
    )
    assert "PNG or JPEG" in page_text(page)
    picture = io.BytesIO()
    Image.new("RGB", (1200, 300)).save(picture, "JPEG")
    client.post(
        "/laboratory/edit/", data | {"upload": SimpleUploadedFile("a.jpg", picture.getvalue())}
    )
    assert Laboratory.load().time_zone == "UTC"
    stored = Image.open(io.BytesIO(client.get("/laboratory/logo/").content))
    assert (stored.format, stored.size) == ("PNG", (600, 150))
    lab.titre()
    assert b"/Width 600" in bytes(pdf_of(lab.certificate(lab.approved())).data)
