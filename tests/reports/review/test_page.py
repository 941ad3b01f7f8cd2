import http.client
import json
import subprocess
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from reporting import call_misfiled
from support import COMMAND, maildir, message, report, run, spam

MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script><b id=injected>"
LATEST = "Received: by x; 1 Jan 2027 00:00\n"
DOUBTFUL = message(f"{MARKUP} prize lunch", subject=MARKUP, sender=f'"{MARKUP}" <odd@elsewhere.test>', extra=LATEST)

expect.set_options(timeout=30_000)


@pytest.fixture
def address(words, inbox):
    maildir(inbox / ".<b id=injected>", [DOUBTFUL])
    with subprocess.Popen([*COMMAND, "--review", "--json"], stdout=subprocess.PIPE) as server:
        try:
            yield json.loads(server.stdout.readline())["address"]
        finally:
            server.terminate()


def request(address, path="", body=None, **headers):
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.netloc, timeout=30)
    connection.request("GET" if body is None else "POST", parts.path + path, body, headers)
    return connection.getresponse()


def test_markup_in_every_field_is_shown_as_text(page, address):
    events = []
    page.on("dialog", lambda dialog: events.append(dialog.message))
    page.on("pageerror", lambda error: events.append(error))
    page.on("request", lambda sent: sent.url.startswith(address) or events.append(sent.url))
    page.goto(address)
    for field in ("#subject", "#sender", "#text", "#messages li >> nth=0"):
        expect(page.locator(field)).to_contain_text(MARKUP)
    expect(page.locator("#text mark.spam")).to_have_text("prize")
    expect(page.locator("#text mark.ham")).to_have_text("lunch")
    page.get_by_text("Try one").click()
    page.fill("#pasted", f"Subject: pasted {MARKUP}\nContent-Type: text/html\n\n&lt;b id=injected&gt;{MARKUP}")
    page.get_by_text("Judge it").click()
    expect(page.locator("#subject")).to_have_text(f"pasted {MARKUP}")
    page.get_by_text("Lists", exact=True).click()
    page.fill("#address", MARKUP)
    page.get_by_text("Allow", exact=True).click()
    expect(page.locator("#toast")).to_contain_text(MARKUP)
    assert (page.locator("#injected, img").count(), events) == (0, [])


def test_verdict_is_told_in_plain_words_and_each_weight_has_the_sign_of_its_colour(page, address):
    page.goto(address)
    page.get_by_text("Try one").click()
    page.fill("#pasted", message("lunch", sender="u1@offers.example").decode())
    page.get_by_text("Judge it").click()
    expect(page.locator("#summary li", has_text="the sender")).to_contain_text("looks like spam")
    expect(page.locator("#summary li", has_text="the wording")).to_contain_text("looks good")
    for kind, sign in (("spam", "+"), ("ham", "−")):
        assert {text[0] for text in page.locator(f"#clues .{kind} small").all_inner_texts()} == {sign}
    expect(page.locator("#legend")).to_be_visible()


def test_buttons_keys_and_undo_teach_the_filter(page, address):
    def listed():
        return [(entry["list"], entry["address"]) for entry in report("--lists")]

    page.goto(address)
    expect(page.locator("#subject")).to_have_text(MARKUP)
    page.get_by_text("This is spam").click()
    expect(page.locator("#toast")).to_contain_text("Learned as spam")
    assert (listed(), report("--stats")["word_file"]["spam"]) == ([("block", "odd@elsewhere.test")], 31)
    page.keyboard.type("kh")
    expect(page.locator("#toast")).to_contain_text("Learned as not spam")
    assert listed() == [("allow", "odd@elsewhere.test")]
    page.keyboard.type("u")
    expect(page.locator("#messages .badge >> nth=0")).to_have_text("✓ spam")
    page.click("#undo")
    expect(page.locator("#messages .answered")).to_have_count(0)
    assert (listed(), report("--stats")["word_file"]["spam"]) == ([], 30)


def test_share_and_budget_limit_the_questions_and_all_mail_is_one_click_away(page, address):
    page.goto(address)
    expect(page.locator("#messages li")).to_have_count(4)  # 5% of 61.
    page.fill("#budget", "2")
    page.keyboard.press("Tab")
    expect(page.locator("#messages li")).to_have_count(2)
    page.get_by_text("All recent").click()
    expect(page.locator("#messages li")).to_have_count(61)


def test_misfiled_mail_comes_first_however_old_it_is_until_it_is_answered(page, words, home, request):
    (home / ".buryspamrc").write_text("review_messages = 10\nmethod = blend")
    run("--init")
    call_misfiled(words, [spam(1), spam(0)])
    page.goto(request.getfixturevalue("address"))
    expect(page.locator("#messages .sender")).to_contain_text(["u1@offers", "u0@offers"])
    expect(page.locator("#messages li")).to_have_count(3)  # And 5% of the newest 10.
    expect(page.locator("#messages .badge >> nth=0")).to_have_text("misfiled?")
    expect(page.locator("#misfiled")).to_contain_text("lies in Junk and is learned as spam")
    page.keyboard.type("ss")
    expect(page.locator("#messages .answered")).to_have_count(2)
    expect(page.locator("#misfiled")).to_be_hidden()
    page.reload()
    expect(page.locator("#messages li")).to_have_count(1)


def test_pasted_message_is_judged_and_lists_are_edited(page, address):
    page.goto(address)
    page.get_by_text("Try one").click()
    page.fill("#pasted", spam(99).decode())
    page.get_by_text("Judge it").click()
    expect(page.locator("#status")).to_have_text("spam")
    page.get_by_text("Lists", exact=True).click()
    page.fill("#address", "@Example.com")
    page.get_by_text("Block", exact=True).click()
    expect(page.locator("#entries li")).to_contain_text(["@example.comadded by hand"])
    page.get_by_text("Remove").click()
    expect(page.locator("#no-entries")).to_be_visible()
    assert report("--lists") == []


def test_fits_a_phone(page, address):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(address)
    page.click("#messages button >> nth=0")
    expect(page.get_by_text("This is spam")).to_be_in_viewport()
    assert (
        page.evaluate("[document.documentElement, document.querySelector('main')].map(e => e.scrollWidth)") == [360] * 2
    )


def test_guards(address):
    root = address.rsplit("/", 2)[0]
    assert root.startswith("http://127.0.0.1:")
    assert "default-src 'none'" in request(address).getheader("Content-Security-Policy")
    edit = json.dumps({"address": "a@example.org", "list": "allow"})
    statuses = [
        request(root + "/").status,
        request(root + "/api/messages").status,
        request(root + "/wrong/", "api/lists", edit).status,
        request(address, Host="rebound.test").status,
        request(address, "api/lists", edit, Origin="http://other.test").status,
        request(address, "api/judge", "", **{"Content-Length": str(10**7)}).status,
        request(address, "../server.py").status,
        request(address, "api/messages/cache.db").status,
        request(address, "api/judge", "[").status,
        request(address, "api/lists", json.dumps({"address": "a@example.org", "list": "other"})).status,
    ]
    assert statuses == [403, 403, 403, 403, 403, 413, 404, 400, 400, 400]
    assert report("--lists") == []
    assert request(address, "api/lists", edit, Origin=root).status == 200
