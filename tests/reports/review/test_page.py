"""The review page in Chromium. What touches the store runs on a maildir and on Dovecot."""

import http.client
import json
import re
import signal
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager
from itertools import count
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from buryspam import Filter
from buryspam.judge.lists import all_entries, edit_lists
from buryspam.learning.initialise import initialise
from buryspam.reports.review.mail_index import MailIndex
from buryspam.reports.review.page import ReviewPage
from buryspam.reports.review.server import ReviewServer
from buryspam.settings.rcfile import load_settings
from buryspam.store.userdata import UserData
from imap_proxy import Proxy, cutting, refusing
from imap_server import free_port
from support import (
    COMMAND,
    HAM_WORDS,
    SPAM_WORDS,
    dated,
    ham,
    held_in,
    maildir,
    mbox,
    message,
    program,
    report,
    run,
    spam,
)

MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script><b id=injected>"
PHONE = {"width": 320, "height": 568}
_ages = count(3600, 60)

expect.set_options(timeout=20_000)


def recent(body, subject, sender, extra=""):
    return dated(message(body, subject, sender, extra), time.time() - next(_ages))


def missed(number):
    return recent(SPAM_WORDS, f"Missed {number}", f"Prize Desk <win@prizes{number}.example>")


ZOE = "Zoë Adler <zoe@friends.example>"
AS_FRIENDS_WRITE = "Received: from friends.example ([192.0.2.1]) by mx.example.net\n"
LOST = b"X-Buryspam-Status: spam\n" + recent(HAM_WORDS, "Lunch at the café", ZOE, AS_FRIENDS_WRITE)
MISSED = missed(1)


class Maildirs:
    """A Maildir++, and what its owner does in a mail reader."""

    def __init__(self, inbox):
        self._inbox, self._numbers = inbox, count(100)

    def location(self, folder):
        return self._inbox if folder == "INBOX" else self._inbox / f".{folder}"

    def add(self, folder, messages):
        for raw in messages:
            (maildir(self.location(folder)) / "new" / f"{next(self._numbers)}.host").write_bytes(raw)

    def held_in(self, folder):
        return held_in(self.location(folder))

    def move(self, messages, source, target=None):
        for file in [each for each in self.location(source).glob("[cn]*/*") if each.read_bytes() in messages]:
            if target:
                file.rename(maildir(self.location(target)) / "cur" / file.name)
            else:
                file.unlink()


def on_dovecot(remote, home, url):
    remote.add("INBOX", map(ham, range(30)), flags=["\\Seen"])
    remote.add("Junk", map(spam, range(30)))
    remote.add("Archive")
    remote.add_to_netrc(home)
    remote.location = lambda folder: f"{url}/{folder}"
    (home / ".buryspamrc").write_text(f"good_dirs = {url}\n")
    return remote


def with_two_mistakes(store):
    """Both have come since the last --init."""
    initialise(load_settings())
    store.add("Junk", [LOST])
    store.add("INBOX", [MISSED])
    return store


def folders_of(raw, store):
    return [folder for folder in ("INBOX", "Junk") for each in store.held_in(folder) if each == raw]


def corrections():
    with UserData.for_reading(load_settings().state_dir) as user:
        return sorted(user.labels().values())


@pytest.fixture
def local(inbox):
    return with_two_mistakes(Maildirs(inbox))


@pytest.fixture(params=["maildir", "dovecot"])
def store(request, home):
    if request.param == "maildir":
        return request.getfixturevalue("local")
    remote = request.getfixturevalue("imap_server").new_account()
    return with_two_mistakes(on_dovecot(remote, home, remote.url))


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=program("chromium"), args=quiet)


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        errors = []
        context.on("weberror", lambda event: errors.append(event.error))
        yield context.new_page()
    assert errors == []


@pytest.fixture
def serve():
    """Starts a server in this process, and gives its address."""

    def start(*changes):
        settings = load_settings(None, changes)
        server = started.enter_context(ReviewServer(ReviewPage(settings, MailIndex(settings)), 0))
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        started.callback(server.shutdown)
        return server.address

    with ExitStack() as started:
        yield start


@contextmanager
def command(*options):
    with subprocess.Popen([*COMMAND, "--review", "--json", *map(str, options)], stdout=subprocess.PIPE) as process:
        try:
            yield process, json.loads(process.stdout.readline())["address"]
        finally:
            process.kill()


def settle(page):
    expect(page.locator("body")).not_to_have_class(re.compile("busy"))


def show(page, view, subject=None):
    page.click(f"nav a[href='#{view}']")
    if subject:
        page.locator("#rows button", has_text=subject).click()
        expect(page.locator("#subject")).to_have_text(subject)
    settle(page)


def says(page, text):
    expect(page.locator("#outcome-text")).to_contain_text(text)
    settle(page)


def paste(page, text):
    page.fill("#pasted", text)
    page.get_by_text("Judge it").click()


def subjects(page):
    return page.locator("#rows .subject")


# Answers


def test_answer_moves_the_message_and_says_where_and_what_holds_for_the_sender(page, store, serve):
    page.goto(serve())
    expect(page.locator("#subject")).to_have_text("Lunch at the café")
    page.click("#is-ham")
    says(
        page, "Learned as not spam. Moved from Junk to Inbox. More mail like this from zoe@friends.example will not be"
    )
    expect(page.locator("#subject")).to_have_text("Missed 1")
    page.keyboard.press("s")
    says(page, "“Missed 1”: Learned as spam. Moved from Inbox to Junk.")
    says(page, "More mail like this from win@prizes1.example will be called spam.")
    assert (folders_of(LOST, store), folders_of(MISSED, store)) == (["INBOX"], ["Junk"])
    with Filter() as judge:
        assert judge.classify(recent(SPAM_WORDS, "More", ZOE, AS_FRIENDS_WRITE)).status == "ham"
    show(page, "all")
    expect(page.locator("#rows button", has_text="café")).to_contain_text("Inbox")


def test_sort_leaves_what_an_answer_has_brought_back(page, store, serve):
    page.goto(serve("learning=static"))
    page.fill("#search", "u3@offers")
    expect(subjects(page)).to_have_count(1)
    page.click("#rows button")
    page.click("#is-ham")
    says(page, "Learned as not spam from the next --init. Moved from Junk to Inbox.")
    run("--sort", store.location("INBOX"), "--spam-to", store.location("Junk"))
    assert (folders_of(spam(3), store), folders_of(MISSED, store)) == (["INBOX"], ["Junk"])


def test_mbox_is_left_as_it_is_and_the_page_says_what_to_do(page, home, serve):
    (home / "mail").mkdir()
    (home / "mail/inbox").write_bytes(mbox(map(ham, range(30))))
    (home / "mail/Junk").write_bytes(junk := mbox([*map(spam, range(30)), LOST]))
    initialise(load_settings())
    page.goto(serve())
    show(page, "junk", "Lunch at the café")
    page.click("#is-ham")
    says(page, "move it from Junk to Inbox in your mail reader")
    assert ((home / "mail/Junk").read_bytes(), corrections()) == (junk, ["ham"])


def test_mail_stays_in_its_own_account(page, home, serve):
    accounts = [home / "Mail/home", home / "Mail/work"]
    for first, account in zip((0, 15), accounts, strict=True):
        maildir(account / "INBOX", map(ham, range(first, first + 15)))
        maildir(account / "Spam", map(spam, range(first, first + 15)))
    initialise(load_settings())
    maildir(accounts[0] / "Spam", [LOST], first=50)
    maildir(accounts[1] / "Lists", [MISSED])
    page.goto(serve())
    for subject, button in (("Lunch at the café", "#is-ham"), ("Missed 1", "#is-spam")):
        show(page, "all", subject)
        page.click(button)
        says(page, "Moved")
    assert LOST in held_in(accounts[0] / "INBOX")
    assert MISSED in held_in(accounts[1] / "Spam")


@pytest.mark.parametrize("pause", [0, 0.3])
def test_double_click_is_one_act(page, store, serve, pause):
    def click_twice(selector):
        settle(page)
        box = page.locator(selector).first.bounding_box()
        for _ in range(2):
            page.mouse.click(box["x"] + 9, box["y"] + 9)
            page.wait_for_timeout(1000 * pause)

    edit_lists(load_settings(), ["a@one.example", "b@two.example"], "block")
    page.goto(serve())
    click_twice("#is-ham")
    says(page, "Learned")
    assert (corrections(), folders_of(MISSED, store)) == (["ham"], ["INBOX"])
    show(page, "lists")
    click_twice("#entries button")
    says(page, "a@one.example is off the lists")
    assert [each.address for each in all_entries(load_settings()) if each.list == "block"] == ["b@two.example"]


def test_answer_after_a_failed_request_goes_to_no_message_but_the_one_on_screen(page, store, serve):
    page.goto(serve())
    expect(page.locator("#subject")).to_have_text("Lunch at the café")
    page.route("**/api/messages/*", lambda route: route.abort(), times=1)
    page.locator("#rows button", has_text="Missed 1").click()
    says(page, "not answering")
    expect(page.locator("#message")).to_be_hidden()
    page.keyboard.press("s")
    page.keyboard.press("k")
    expect(page.locator("#subject")).to_be_visible()
    settle(page)
    assert corrections() == []
    page.keyboard.press("h")
    says(page, "zoe@friends.example")
    assert (corrections(), folders_of(LOST, store)) == (["ham"], ["INBOX"])


def test_work_ends_and_each_answer_can_be_undone_after_a_restart(page, store, serve):
    store.add("INBOX", map(missed, range(2, 8)))
    page.goto(serve("review_budget=2"))
    for left, key in (("2", "h"), ("1", "s")):
        expect(page.locator("#questions")).to_have_text(left)
        settle(page)
        page.keyboard.press(key)
        says(page, "Moved")
        page.reload()
    expect(page.locator("#caption")).to_have_text("Nothing to ask you today.")
    initialise(load_settings())
    page.goto(serve() + "#answers")
    expect(page.locator("#rows .badge")).to_have_text(["You said spam", "You said not spam"])
    show(page, "answers", "Lunch at the café")
    page.click("#take-back")
    says(page, "Your answer is undone. Moved from Inbox to Junk.")
    page.click("#rows button")
    page.click("#take-back")
    says(page, "Your answer is undone. Moved from Junk to Inbox.")
    assert (corrections(), len(store.held_in("INBOX")), folders_of(LOST, store)) == ([], 37, ["Junk"])
    show(page, "review")
    expect(subjects(page)).to_have_count(8)


def test_undo_goes_back_one_answer_and_to_the_folder_that_the_message_came_from(page, store, serve):
    store.move([MISSED], "INBOX", "Archive")
    page.goto(serve())
    show(page, "all", "Missed 1")
    page.keyboard.press("s")
    says(page, "Moved from Archive to Junk")
    page.keyboard.press("h")
    says(page, "Moved from Junk to Archive")
    page.keyboard.press("u")
    says(page, "Learned as spam. Moved from Archive to Junk")
    page.keyboard.press("u")
    says(page, "undone. Moved from Junk to Archive")
    assert (corrections(), store.held_in("Archive")) == ([], [MISSED])


@pytest.mark.parametrize(("target", "words"), [("Archive", "It stays in Archive"), (None, "no longer in your folders")])
def test_answer_is_undone_after_the_user_has_moved_or_deleted_the_message(page, store, serve, target, words):
    page.goto(serve())
    page.click("#is-ham")
    says(page, "Moved")
    store.move([LOST], "INBOX", target)
    show(page, "answers")
    page.click("#take-back")
    says(page, words)
    assert (corrections(), folders_of(LOST, store)) == ([], [])


# Bad input


def test_message_that_has_moved_or_gone_since_it_was_listed(page, store, serve):
    page.goto(serve())
    expect(page.locator("#subject")).to_have_text("Lunch at the café")
    store.move([LOST], "Junk", "Archive")
    page.click("#is-ham")
    says(page, "It stays in Archive")
    store.move([MISSED], "INBOX")
    page.click("#is-spam")
    says(page, "That message is no longer in your folders.")
    expect(page.locator("#message")).to_be_hidden()
    assert (corrections(), store.held_in("Archive"), len(store.held_in("Junk"))) == (["ham"], [LOST], 30)


def test_second_tab_cannot_overrule_an_answer_that_it_has_not_shown(page, store, serve):
    other, address = page.context.new_page(), serve()
    for tab in (page, other):
        tab.goto(address)
        expect(tab.locator("#subject")).to_have_text("Lunch at the café")
    page.click("#is-ham")
    says(page, "Moved")
    other.click("#is-spam")
    says(other, "perhaps in another tab. Nothing was done.")
    expect(other.locator("#headline")).to_have_text("You said not spam.")
    other.click("#take-back")
    says(other, "undone")
    page.click("#undo")
    says(page, "perhaps in another tab")
    assert (corrections(), folders_of(LOST, store)) == ([], ["Junk"])


@pytest.mark.parametrize(
    ("settings", "pattern", "when"),
    [
        ({}, "^UID MOVE", "before"),
        ({}, "^UID MOVE", "after"),
        ({"imap_capability": "IMAP4rev1 UIDPLUS MULTIAPPEND"}, "^UID COPY", "after"),
    ],
)
def test_server_that_drops_during_a_move_loses_and_doubles_nothing(
    page, imap_server, home, serve, settings, pattern, when
):
    with Proxy(remote := imap_server.new_account(**settings)) as proxy:
        with_two_mistakes(on_dovecot(remote, home, proxy.url))
        page.goto(serve())
        proxy.meddle = cutting(pattern, when)
        page.click("#is-ham")
        says(page, "Answer again to finish it.")
        expect(page.locator("#subject")).to_have_text("Lunch at the café")
        page.click("#is-ham")
        says(page, "zoe@friends.example")
        assert folders_of(LOST, remote) == ["INBOX"]
        show(page, "answers")
        page.click("#take-back")
        says(page, "undone. Moved from Inbox to Junk.")
    assert folders_of(LOST, remote) == ["Junk"]


def test_folder_that_the_server_refuses_costs_only_itself(page, imap_server, home, serve):
    with Proxy(remote := imap_server.new_account()) as proxy:
        with_two_mistakes(on_dovecot(remote, home, proxy.url))
        proxy.meddle = refusing("^EXAMINE .Junk", "No")
        page.goto(serve() + "#all")
        expect(subjects(page)).to_have_count(31)
        says(page, "Junk")


# What is listed, and why


def test_junk_is_listed_whole_with_good_mail_first_and_all_mail_is_searched(page, store, serve):
    store.add("Junk", [recent(SPAM_WORDS, f"Newer {each}", f"u{each}@offers.example") for each in range(30, 110)])
    store.add("Junk", [b"X-Buryspam-Status: spam\n" + dated(ham(77), 10**9)])
    store.add("Junk", [dated(message("lunch garden prize", "Booking", "desk@hotel.example"), 10**9)])
    page.goto(serve("review_messages=10") + "#junk")
    expect(page.locator("#caption")).to_contain_text("113 messages in Junk")
    *plainly_good, less_so = page.locator("#rows .sender").all_inner_texts()[:3]
    assert (sorted(plainly_good), less_so) == ([ZOE, "u77@friends.example"], "desk@hotel.example")
    page.click("#more")
    expect(subjects(page)).to_have_count(113)
    for words, found in (("ZOE cafe", 1), ("u2@", 2), ("prize desk", 1), ("nobody", 0), ("Zoë", 1), ("u7", 13)):
        page.fill("#search", words)
        expect(subjects(page)).to_have_count(found)
        expect(page.locator("#caption")).to_contain_text("found")
    expect(page.locator("#search")).to_be_focused()


def test_digest_is_not_listed_since_no_answer_for_it_would_be_learned(local):
    assert len(report("--digest")["junk"]) == 1
    (mail := MailIndex(load_settings())).look()
    assert [len(mail.search(words)) for words in ("buryspam", "zoe")] == [0, 1]


def test_only_mail_for_which_an_answer_changes_something_is_asked_about(page, store, serve):
    store.add("Junk", map(spam, range(30, 50)))
    store.add("INBOX", [recent(HAM_WORDS, f"Unread {each}", f"new@club{each}.example") for each in range(6)])
    page.goto(serve())
    badges = page.locator("#rows .badge")
    expect(badges).to_have_text(["May be good", "May be spam", *["Not learned yet"] * 3])  # 5% of 88.
    page.goto(serve("review_share=0"))
    expect(subjects(page)).to_have_text(["Lunch at the café", "Missed 1"])
    page.goto(serve("review_share=1"))
    expect(badges).to_have_count(8)
    store.add("Junk", [b"X-Buryspam-Status: spam\n" + ham(each) for each in (70, 71)])
    page.goto(serve("review_budget=3"))
    expect(badges).to_have_text(["May be good", "May be spam", "May be good"])
    page.click("#is-ham")
    expect(badges).to_have_text(["May be spam", "May be good"])


def test_why_is_plain_and_agrees_with_the_row_and_the_terms_are_behind_details(page, store, serve):
    initialise(load_settings())  # The lost message is now learned as spam, and its own words say so.
    page.goto(serve())
    for subject, headline, words in (("Lunch at the café", "May be good", "good"), ("Missed 1", "May be spam", "spam")):
        show(page, "review", subject)
        expect(page.locator("#rows [aria-current=true] .badge")).to_have_text(headline)
        expect(page.locator("#headline")).to_have_text(f"{headline}.")
        why = page.inner_text("#sentences")
        assert words in why
        assert len(re.findall(r"\.(?: |$)", why)) in (1, 2)
        assert not re.search(r'\bham\b|\d\.\d|" in ', page.inner_text("#message"))
    page.get_by_text("Details").click()
    expect(page.locator("#topics li", has_text="the wording")).to_contain_text("for spam")
    assert {text[0] for text in page.locator("#clues .spam small").all_inner_texts()} == {"+"}


# The browser


def test_on_a_phone_a_message_opens_at_its_top_and_back_returns_to_the_row(page, local, serve):
    local.add("Junk", [dated(message("line\n" * 300 + "w" * 300, "W" * 200, "w" * 60 + "@long.example"), 10**9)])
    edit_lists(load_settings(), ["w" * 60 + "@long.example"], "block")
    page.set_viewport_size(PHONE)
    page.goto(serve() + "#all")
    row = page.locator("#rows button").last
    overflowing = """[...document.querySelectorAll("html, header, main, main > *, #scroller, #actions, footer")]
        .filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.id || each.tagName)"""
    for go_back in (page.go_back, page.locator("#back").click):
        row.click()
        expect(page.locator("#subject")).to_be_in_viewport()
        expect(page.locator("#is-ham")).to_be_in_viewport(ratio=1)
        page.locator("#message").evaluate("(each) => each.scrollTo(0, 2000)")
        assert page.evaluate(overflowing) == []
        go_back()
        expect(row).to_be_focused()
        expect(row).to_be_in_viewport()
    for view in ("review", "junk", "answers", "paste", "lists"):
        show(page, view)
        assert page.evaluate(overflowing) == []
        expect(page.locator("#message")).to_be_hidden()


def test_space_scrolls_the_text(page, local, serve):
    local.add("Junk", [dated(message("line\n" * 300, "Long"), time.time())])
    page.goto(serve() + "#all")
    for keys in ("", "jk"):
        expect(page.locator("#subject")).to_have_text("Long")
        page.keyboard.type(keys)
        settle(page)
        expect(page.locator("#subject")).to_be_in_viewport()
        page.keyboard.press("Space")
        expect(page.locator("#subject")).not_to_be_in_viewport()


def test_restart_on_the_same_port_works_at_once_and_the_old_tab_says_what_to_do(page, local):
    with command("--port", port := free_port()) as (_, address):
        page.goto(address)
        expect(page.locator("#subject")).to_be_visible()
    with command("--port", port) as (_, address):
        expect(page.locator("#notice")).to_contain_text("Open the one that it printed last.")
        page.reload()
        expect(page.locator("body")).to_have_text(re.compile("^buryspam --review has a new address[^{]*$"))
        page.goto(address)
        expect(page.locator("#subject")).to_be_visible()


def test_notice_stays_while_the_server_is_suspended_or_stopped(page, local):
    with command() as (process, address):
        page.goto(address)
        expect(page.locator("#subject")).to_be_visible()
        process.send_signal(signal.SIGSTOP)
        expect(page.locator("#notice")).to_contain_text("not answering")
        page.keyboard.press("s")
        process.send_signal(signal.SIGCONT)
        expect(page.locator("#notice")).to_be_hidden()
    expect(page.locator("#notice")).to_be_visible()
    show(page, "lists")
    page.wait_for_timeout(2500)  # Until after the next ping.
    expect(page.locator("#notice")).to_be_visible()
    expect(page.locator("#no-entries")).to_be_hidden()
    assert corrections() == []


def test_paste_is_judged_and_one_that_is_refused_names_the_limit_and_leaves_no_verdict(page, local, serve):
    page.goto(serve() + "#paste")
    for text in ("Urgent: claim your cash prize", "Subject: claim your cash prize", "Note: café\nWinner: you"):
        paste(page, text)
        expect(page.locator("#text")).to_have_text(text)
    paste(page, "\n" + spam(99).decode())
    expect(page.locator("#headline")).to_have_text("Looks like spam.")
    expect(page.locator("#sender")).to_have_text("u99@offers.example")
    expect(page.locator("#is-spam")).to_be_hidden()
    page.locator("#pasted").evaluate("(each) => { each.hidden = true; each.value = 'é'.repeat(2 ** 20 + 1); }")
    page.get_by_text("Judge it").click()
    says(page, "more than 2 MiB")
    expect(page.locator("#message")).to_be_hidden()


def test_lists_are_edited_and_an_allow_that_a_block_overrides_gets_a_warning(page, local, serve):
    page.goto(serve() + "#lists")
    expect(page.locator("#no-entries")).to_be_visible()
    page.fill("#address", "@Example.com")
    page.get_by_text("Block", exact=True).click()
    expect(page.locator("#entries li")).to_contain_text(["@example.comblock added by hand"])
    page.fill("#address", "ann@example.com")
    page.keyboard.press("Enter")
    says(page, "ann@example.com is still blocked, because @example.com is on your block list")


# The protections


def test_markup_in_every_field_is_shown_as_text(page, local, serve):
    doubtful = recent(f"{MARKUP} prize lunch", MARKUP, f'"{MARKUP}" <odd@elsewhere.test>')
    local.add("<b id=injected>", [doubtful])
    events, address = [], serve()
    page.on("dialog", lambda dialog: events.append(dialog.message))
    page.on("request", lambda sent: sent.url.startswith(address) or events.append(sent.url))
    page.goto(address)
    show(page, "all", MARKUP)
    for field in ("#subject", "#sender", "#text"):
        expect(page.locator(field)).to_contain_text(MARKUP)
    expect(page.locator("#text mark.spam")).to_have_text("prize")
    expect(page.locator("#text mark.ham")).to_have_text("lunch")
    page.click("#is-spam")
    says(page, "Moved from <b id=injected> to Junk")
    assert page.locator("#injected, img").count() == 0
    show(page, "paste")
    paste(page, f"Subject: pasted {MARKUP}\nContent-Type: text/html\n\n&lt;b id=injected&gt;{MARKUP}")
    expect(page.locator("#subject")).to_have_text(f"pasted {MARKUP}")
    show(page, "lists")
    page.fill("#address", MARKUP)
    page.get_by_text("Allow", exact=True).click()
    says(page, MARKUP)
    assert (page.locator("#injected, img").count(), events) == (0, [])


def test_guards(words, serve):
    def request(address, path="", body=None, **headers):
        parts = urlsplit(address)
        connection = http.client.HTTPConnection(parts.netloc, timeout=30)
        connection.request("GET" if body is None else "POST", parts.path + path, body, headers)
        return connection.getresponse()

    address = serve()
    root = address.rsplit("/", 2)[0]
    assert root.startswith("http://127.0.0.1:")
    assert "default-src 'none'" in request(address).getheader("Content-Security-Policy")
    edit = json.dumps({"address": "a@example.org", "list": "allow"})
    statuses = [
        request(root + "/").status,
        request(root + "/api/ping").status,
        request(root + "/wrong/", "api/lists", edit).status,
        request(address, Host="rebound.test").status,
        request(address, "api/lists", edit, Origin="http://other.test").status,
        request(address, "api/paste", "", **{"Content-Length": str(10**7)}).status,
        request(address, "../server.py").status,
        request(address, "api/messages/cache.db").status,
        request(address, "api/messages/00").status,
        request(address, "api/lists", "[").status,
        request(address, "api/lists", json.dumps({"address": "a@example.org", "list": "other"})).status,
    ]
    assert statuses == [403, 403, 403, 403, 403, 413, 404, 404, 400, 400, 400]
    assert all_entries(load_settings()) == []
    assert request(address, "api/lists", edit, Origin=root).status == 200
