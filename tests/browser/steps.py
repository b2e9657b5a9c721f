from playwright.sync_api import expect

from ..lab import PASSWORD
from ..reading import pdf_text

expect.set_options(timeout=20_000)


def press(page, name):
    """Press a button or link that leads to another page. By key, as a live result may move it."""
    control = page.get_by_role("button", name=name, exact=True)
    with page.expect_navigation():
        control.or_(page.get_by_role("link", name=name, exact=True)).first.press("Enter")


def fill(page, fields):
    """Fill in fields by their names."""
    for name, value in fields.items():
        field = page.locator(f"[name='{name}']")
        if field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(str(value))
        elif isinstance(value, bool):
            field.set_checked(value)
        else:
            field.fill(str(value))


def type_readings(page, *rows):
    """Type from the focused cell on, with Enter between the readings."""
    # The browser applies autofocus a moment after the page has loaded.
    expect(page.locator("input:focus")).to_have_count(1)
    for number, reading in enumerate(" ".join(rows).split()):
        if number:
            page.keyboard.press("Enter")
        page.keyboard.type(reading)


def sees(page, text):
    try:
        expect(page.locator("main")).to_contain_text(text, use_inner_text=True)
    except AssertionError:
        shown = " ".join(page.inner_text("main").split())
        raise AssertionError(f"{text!r} is not in: {shown}") from None


def register(page, code, method=None):
    page.goto("/samples/new/")
    page.fill("[name=codes]", code)
    if method:
        page.get_by_text("Methods not used here yet").click()
    for box in page.locator("[name=methods]").all() if method else ():
        box.set_checked(box.get_attribute("value") == str(method.pk))
    press(page, "Register")


def approve_all(page):
    page.goto("/review/")
    for box in page.locator("[name=results]").all():
        box.check()
    page.fill("[name=password]", PASSWORD)
    press(page, "Approve the ticked results")


def download(page):
    with page.expect_download() as started:
        page.get_by_role("link", name="Download the PDF").click()
    return pdf_text(started.value.path().read_bytes())


def certify_all(page):
    """Issue one certificate for every result that is on none, and read it."""
    page.goto("/documents/issue/?show=new")
    page.get_by_label("Tick all").check()
    press(page, "Issue")
    return download(page)


def approve_work(page, url):
    page.goto(url)
    press(page, "Approve")
    page.fill("[name=password]", PASSWORD)
    press(page, "Approve")
