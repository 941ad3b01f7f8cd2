"""Stories of one user, whose words alone would call JUNK spam and NOTE ham."""

import sqlite3
from contextlib import closing
from email.utils import formatdate
from itertools import count
from time import time

import pytest

from buryspam.judge.explanation import about_sender, in_plain_words, outlook
from buryspam.judge.judge import Judge
from buryspam.learning.corrections import correct
from buryspam.learning.initialise import initialise
from buryspam.message.mime import parse
from buryspam.settings import METHODS
from buryspam.settings.rcfile import load_settings
from support import CHECKOUT, dated, ham, maildir, message, report, run, tokens_of
from support import HAM_WORDS as NOTE
from support import SPAM_WORDS as JUNK

NORA, SHOP = "Nora Quill <nora@quillworks.example>", "Tidewater <news@tidewater.example>"
PASS, FAIL, NONE = (f"Authentication-Results: mx.example.net; dmarc={each}\n" for each in ("pass", "fail", "none"))
NUMBERS = count(1000)


def mail(sender, text, above=PASS, below="", relay="relay.example"):
    received = f"Received: from x (out.{relay} [198.51.100.7]) by mx.example.net; {formatdate()}\n"
    return message(text, sender=sender, extra=f"{above}{received}{below}Message-ID: <{next(NUMBERS)}@x>\n")


def stamped(status, raw):
    return f"X-Buryspam-Status: {status}; reason=bayes; method=craig\n".encode() + raw


def letter(to, extra="", days_ago=0):
    fields = f"Message-ID: <mine@example.net>\nDate: {formatdate(time() - days_ago * 86400)}\n{extra}"
    return f"From: me@example.net\nTo: {to}\n{fields}Subject: hi\n\nhello\n".encode()


def answer(sender, text=JUNK, to="mine@example.net"):
    return mail(sender, text, below=f"In-Reply-To: <{to}>\nReferences: <{to}>\n")


class User:
    def __init__(self, inbox, *options):
        self.inbox, self.options = inbox, ["caution=off", *options]
        maildir(inbox / ".Sent")

    @property
    def settings(self):
        return load_settings(None, self.options)

    def keeps(self, good=(), spam=(), sent=(), init=True):
        for folder, messages in (("", good), (".Junk", spam), (".Sent", sent)):
            for raw in messages:
                (self.inbox / folder / "cur" / f"{int(time())}.M{next(NUMBERS)}.host:2,S").write_bytes(raw)
        if init:
            initialise(self.settings)

    def corrects(self, raw, label):
        correct(self.settings, [raw], label)

    def explained(self, raw):
        with Judge(self.settings) as judge:
            return judge.explain(parse(raw))

    def gets(self, raw):
        verdict = self.explained(raw).verdict
        return f"{verdict.status} {'words' if verdict.reason in ('bayes', 'ratio', 'relations') else verdict.reason}"

    def is_told(self, raw):
        return in_plain_words(self.explained(raw), tokens_of(raw))


@pytest.fixture
def user(inbox):
    return User(inbox)


@pytest.mark.parametrize("method", ["craig", "graham", "tf-nb"])
def test_proven_sender_with_only_good_mail_is_not_junked_for_its_words(inbox, method):
    user = User(inbox, f"method={method}")
    user.keeps(good=[mail(SHOP, NOTE)], spam=[mail(f"x@offers{number}.example", JUNK) for number in range(5)])
    assert user.gets(mail(SHOP, JUNK)) == "ham history"
    assert user.gets(mail("Tidewater Orders <orders@mail.tidewater.example>", JUNK)) == "unsure history"
    assert user.gets(mail(SHOP, JUNK, FAIL)) == user.gets(mail(SHOP, JUNK, NONE)) == "spam words"


@pytest.mark.parametrize("method", METHODS)
def test_history_is_counted_under_every_method(inbox, method):
    user = User(inbox, f"method={method}")
    user.keeps(good=[mail(SHOP, NOTE)])
    user.corrects(mail(NORA, JUNK), "spam")
    found = [user.explained(raw) for raw in (mail(SHOP, JUNK), mail(NORA, NOTE))]
    assert [(each.standing.ruling.label, each.verdict.status) for each in found] == [("ham", "ham"), ("spam", "spam")]


def test_one_good_message_does_not_vouch_for_a_provider_of_mailboxes(user):
    user.keeps(good=[mail("Ann Lee <ann@freemail.example>", NOTE)])
    assert user.gets(mail("Prize Office <win@freemail.example>", JUNK)) == "spam words"


def test_spam_from_a_provider_of_mailboxes_never_junks_its_other_users(user):
    user.keeps(spam=[mail(f"crook{number}@freemail.example", JUNK) for number in range(3)])
    assert user.gets(mail("Ann Lee <ann@freemail.example>", NOTE)) == "unsure history"


def test_history_follows_corrections_at_once_and_a_mixed_one_decides_nothing(user):
    user.keeps()
    user.corrects(missed := mail(SHOP, JUNK), "spam")
    assert user.gets(mail(SHOP, NOTE)) == "spam history"
    user.corrects(mail(SHOP, NOTE), "ham")
    assert (user.gets(mail(SHOP, NOTE)), user.gets(mail(SHOP, JUNK))) == ("ham words", "spam words")
    user.corrects(missed, None)
    assert user.gets(mail(SHOP, JUNK)) == "ham history"


@pytest.mark.parametrize("status", ["", "spam"])
def test_what_a_filter_has_junked_only_casts_doubt_on_its_sender(user, status):
    user.keeps(spam=[stamped(status, mail(SHOP, JUNK)) if status else mail(SHOP, JUNK) for _ in range(3)])
    assert user.gets(mail(SHOP, NOTE)) == "unsure history"
    user.keeps(sent=[letter(SHOP)])
    assert user.gets(mail(SHOP, NOTE)) == ("ham allow" if status else "unsure history")


def test_spam_that_was_let_through_and_lies_in_junk_was_moved_by_the_user(user):
    user.keeps(spam=[stamped("ham", mail(SHOP, NOTE))])
    assert user.gets(mail(SHOP, NOTE)) == "spam history"


def test_sort_condemns_a_sender_by_the_users_move_and_not_by_its_own(user):
    def sort():
        run("--sort", user.inbox, "--spam-to", user.inbox / ".Junk", "--set", "caution=off")

    user.keeps()
    user.keeps(good=[mail(SHOP, JUNK), missed := mail(NORA, NOTE)], init=False)
    sort()
    [file] = (each for each in (user.inbox / "cur").iterdir() if each.read_bytes() == missed)
    file.rename(user.inbox / ".Junk/cur" / file.name)
    sort()
    assert user.gets(mail(NORA, NOTE)) == "spam history"
    user.keeps()
    assert (user.gets(mail(SHOP, NOTE)), user.gets(mail(NORA, NOTE))) == ("unsure history", "spam history")


def test_correction_by_a_sites_user_acts_on_that_sender_with_no_init(user, tmp_path):
    user.keeps()
    run("--share-words", site := tmp_path / "site.db")
    user.options += [f"state_dir={tmp_path}/new", f"site_word_file={site}"]
    user.corrects(mail(SHOP, JUNK), "spam")
    assert user.gets(mail(SHOP, NOTE)) == "spam history"


def test_rescue_outweighs_what_filters_did_before_it(user):
    user.keeps(spam=[dated(mail(SHOP, JUNK), time() - 86400), stamped("spam", mail(SHOP, JUNK))])
    user.corrects(mail(SHOP, JUNK), "ham")
    assert user.gets(mail(SHOP, JUNK)) == "ham history"
    user.keeps(spam=[dated(mail(SHOP, JUNK), time() + 60)])
    assert user.gets(mail(SHOP, JUNK)) == "spam words"


def test_later_of_a_letter_and_a_correction_wins(user):
    user.keeps(sent=[dated(letter(SHOP), time() - 9 * 86400)])
    for _ in range(2):
        user.corrects(mail(SHOP, JUNK), "spam")
    user.keeps(sent=[dated(letter(SHOP), time() - 1 * 86400)])
    assert user.gets(mail(SHOP, NOTE)) == "spam history"
    user.keeps(sent=[letter(SHOP)])
    assert user.gets(mail(SHOP, JUNK)) == "ham allow"
    user.corrects(mail(SHOP, JUNK), "spam")
    user.keeps()
    assert user.gets(mail(SHOP, JUNK)) == "spam words"


@pytest.mark.parametrize("subject", [b"Unsubscribe", b"REMOVE", b"Please remove me from your list"])
def test_request_to_be_removed_allows_nobody(user, subject):
    user.keeps(sent=[letter(SHOP).replace(b"Subject: hi", b"Subject: " + subject)])
    assert user.gets(mail(SHOP, JUNK)) == "spam words"


@pytest.mark.parametrize("option", ["learning=light", "sender_checks=off"])
def test_history_can_be_turned_off(inbox, option):
    user = User(inbox, option)
    user.keeps(good=[mail(SHOP, NOTE)], spam=[mail(NORA, JUNK)])
    assert (user.gets(mail(SHOP, JUNK)), user.gets(mail(NORA, NOTE))) == ("spam words", "ham words")


def test_corrected_message_keeps_its_label_where_the_words_disagree(inbox):
    user = User(inbox, "learning=light")
    user.keeps()
    user.corrects(raw := mail(SHOP, NOTE), "spam")
    assert user.gets(raw) == "spam corrected"


@pytest.mark.parametrize(
    ("name", "fields"),
    [("{} via SignPost", ""), ("SignPost", "Reply-To: {}@freemail.example\n"), ("{} (SignPost)", "")],
)
@pytest.mark.parametrize(("label", "text", "other_text"), [("spam", JUNK, NOTE), ("ham", NOTE, JUNK)])
def test_one_correction_does_not_decide_for_a_services_other_users(user, name, fields, label, text, other_text):
    def from_user(who, text):
        return mail(f'"{name.format(who)}" <notify@signpost.example>', text, below=fields.format(who))

    user.keeps()
    user.corrects(from_user("Ann", text), label)
    is_told_apart = label == "ham" or "via" in name or fields
    assert user.gets(from_user("Ann", other_text)) == f"{label if is_told_apart else 'unsure'} history"
    assert not user.gets(from_user("Bob", other_text)).startswith(label)


@pytest.mark.parametrize("mailbox", ["noreply", "no-reply", "do_not_reply", "notifications", "forum", "wordpress"])
def test_it_takes_two_junkings_to_condemn_an_address_that_many_may_write_under(user, mailbox):
    forum = f"Garden Talk <{mailbox}@gardentalk.example>"
    user.keeps()
    user.corrects(mail(forum, JUNK), "spam")
    assert (user.gets(mail(forum, NOTE)), user.gets(mail(forum, JUNK))) == ("unsure history", "spam words")
    user.corrects(mail(forum, JUNK), "spam")
    assert user.gets(mail(forum, NOTE)) == "spam history"


def test_with_no_results_a_sender_is_known_by_how_its_good_mail_comes(user):
    user.keeps(good=[mail(SHOP, NOTE, ""), mail(NORA, NOTE, "")], sent=[letter(NORA)])
    assert (user.gets(mail(SHOP, JUNK, "")), user.gets(mail(NORA, JUNK, ""))) == ("ham history", "ham allow")
    assert {user.gets(mail(each, JUNK, "", relay="crook.example")) for each in (SHOP, NORA)} == {"spam words"}


def test_forged_spam_does_not_spoil_the_real_senders_history(user):
    forged = [mail(NORA, JUNK, FAIL), mail(NORA, JUNK, NONE, relay="crook.example")]
    user.keeps(good=[mail(NORA, NOTE)], spam=forged, sent=[letter(NORA)])
    assert user.gets(mail(NORA, JUNK)) == "ham allow"


@pytest.mark.parametrize(("usual", "outcome"), [(0, ("unproven", "")), (30, ("proven", "ham"))])
def test_results_below_the_received_field_count_only_if_the_users_server_puts_them_there(user, usual, outcome):
    others = [mail(f"a@shop{number}.example", NOTE, "", PASS) for number in range(usual)]
    user.keeps(good=[mail(SHOP, NOTE, "", PASS), *others])
    standing = user.explained(mail(SHOP, JUNK, "", PASS, relay="other.example")).standing
    assert (standing.sender.proof, standing.ruling.label) == outcome


def test_spam_ends_the_allowance_that_a_letter_gave(user):
    user.keeps(sent=[letter(SHOP)])
    assert user.gets(mail(SHOP, JUNK)) == "ham allow"
    user.corrects(mail(SHOP, JUNK), "spam")
    assert (user.gets(mail(SHOP, JUNK)), user.gets(mail(SHOP, NOTE))) == ("spam words", "ham words")
    assert report("--lists") == []
    user.corrects(mail(SHOP, JUNK), "spam")
    assert user.gets(mail(SHOP, NOTE)) == "spam history"


def test_remove_me_lets_through_neither_the_spammer_nor_its_answer(user):
    offer = message(JUNK, sender=SHOP, extra=f"{PASS}Message-ID: <offer@x>\n")
    user.keeps(spam=[offer], sent=[letter(SHOP, "In-Reply-To: <offer@x>\n")])
    assert (user.gets(mail(SHOP, NOTE)), user.gets(answer(SHOP))) == ("unsure history", "spam words")


def test_answer_to_a_later_letter_outranks_earlier_spam_until_an_answer_is_junked(user):
    user.keeps(spam=[mail(SHOP, JUNK), mail(SHOP, JUNK)], sent=[letter(SHOP)])
    assert user.gets(answer(SHOP)) == "ham own-reply"
    user.corrects(answer(SHOP), "spam")
    assert user.gets(answer(SHOP)) == "spam words"


def test_answer_is_ham_from_anyone_and_before_the_next_init(user):
    user.keeps()
    user.keeps(sent=[letter(SHOP)], init=False)
    assert user.gets(answer("colleague@tidewater.example")) == "ham own-reply"
    assert user.gets(answer("colleague@tidewater.example", to="never@example.net")) == "spam words"


def test_answer_to_an_old_message_is_left_to_its_words(user):
    (user.inbox / ".Sent/cur" / f"{int(time()) - 60 * 86400}.old:2,S").write_bytes(letter(SHOP, days_ago=60))
    user.keeps()
    assert user.gets(answer("crook@other.example")) == "spam words"


@pytest.mark.parametrize("method", ["craig", "blend"])
def test_invented_reply_fields_gain_nothing(inbox, method):
    user, fields = User(inbox, f"method={method}"), "In-Reply-To: <a@mail.friends.example>\n"
    user.keeps(good=[fields.encode() + ham(number) for number in range(40, 60)])
    plain, reply = (message("prize casino", sender="x@other.example", extra=extra) for extra in ("", fields))
    assert user.explained(reply).verdict.score >= user.explained(plain).verdict.score
    user.options.append("sender_checks=off")
    assert user.explained(reply).verdict.score < user.explained(plain).verdict.score


@pytest.mark.parametrize(
    ("sender", "imitated"),
    [
        ("Nora Quill <desk4471@freemail.example>", "nora@quillworks.example"),
        ('"QUILL, Nora" <desk4471@freemail.example>', "nora@quillworks.example"),
        ("Nоra Quill <desk4471@freemail.example>", "nora@quillworks.example"),  # With a Cyrillic o.
        ('"nora@quillworks.example" <desk4471@freemail.example>', "nora@quillworks.example"),
        ("accounts@qulllworks.example", "@quillworks.example"),
        ("accounts@quill-works.example", "@quillworks.example"),
        ("accounts@quilworks.example", "@quillworks.example"),
        ("accounts@quillwroks.example", "@quillworks.example"),
        ("accounts@quillwоrks.example", "@quillworks.example"),  # Here too.
        ("nora@quillworks.test", "@quillworks.example"),
        ("alerts@tidevvater.example", "@tidewater.example"),
        ("accounts@quillworks.example", ""),
        ("news@tidewater.test", ""),
        ("Sam Quill <sam@freemail.example>", ""),
        ("Nora Smith <nora@freemail.example>", ""),
        ('"Nora Quill via SignPost" <notify@signpost.example>', ""),
    ],
)
def test_imitation_is_at_best_unsure_and_names_whom_it_imitates(user, sender, imitated):
    user.keeps(good=[mail(NORA, NOTE), *(mail(SHOP, NOTE) for _ in range(3))], sent=[letter(NORA)])
    verdict = user.explained(mail(sender, NOTE)).verdict
    assert (verdict.status, verdict.entry) == ("unsure" if imitated else "ham", imitated)
    assert verdict.probability == (0.5 if imitated else 0)


def test_friends_second_address_is_doubted_only_until_three_of_its_messages_are_kept(user):
    user.keeps(good=[mail(NORA, NOTE)], sent=[letter(NORA)])
    assert user.gets(mail(NORA, NOTE, FAIL)) == "unsure imitation"
    first = mail("Nora Quill <nq@freemail.example>", NOTE)
    assert user.gets(first) == "unsure imitation"
    user.keeps(good=[stamped("unsure", mail("Nora Quill <nq@freemail.example>", NOTE)) for _ in range(3)])
    assert user.gets(mail("Nora Quill <nq@freemail.example>", NOTE)) == "ham words"


@pytest.mark.parametrize("sender", ["Nora Quill <x@freemail.example>", "accounts@qulllworks.example"])
def test_imitation_that_is_opened_and_left_is_still_doubted_until_the_user_vouches_for_it(user, sender):
    user.keeps(good=[mail(NORA, NOTE), fake := stamped("unsure", mail(sender, NOTE))], sent=[letter(NORA)])
    assert user.gets(mail(sender, NOTE)) == "unsure imitation"
    user.corrects(fake, "ham")
    assert user.gets(mail(sender, NOTE)) == "ham words"


def test_shop_may_write_from_another_country_under_its_name(user):
    user.keeps(good=[mail("Tidewater Outlet <news@tidewater.example>", NOTE) for _ in range(3)])
    assert user.gets(mail("Tidewater Outlet <news@tidewater.test>", NOTE)) == "ham words"
    assert user.gets(mail("Tidewater Outlet <news@other.test>", NOTE)) == "unsure imitation"


@pytest.mark.parametrize("method", ["craig", "blend"])
def test_first_login_codes_of_a_reader_of_lists_are_not_junked(home, corpora, method):
    train = corpora / "lists-other/train"
    settings = load_settings(None, [f"method={method}", f"good_dirs={train}/ham", f"bad_dirs={train}/spam"])
    initialise(settings)
    with Judge(settings) as judge:
        paths = (CHECKOUT / "tests/cases/senders/login-codes").iterdir()
        found = [judge.explain(parse(path.read_bytes())).verdict.status for path in paths]
    assert len(found) == 4
    assert "spam" not in found


def test_stored_message_is_left_out_of_its_own_senders_history(user):
    user.keeps(good=[mail(NORA, NOTE), fake := mail("Nora Quill <x@freemail.example>", NOTE)], sent=[letter(NORA)])
    with Judge(user.settings) as judge:
        standing = judge.standing(tokens := tokens_of(fake), "ham")
    assert not standing.is_known
    assert about_sender(standing, tokens) == (
        "It bears the name of nora@quillworks.example, but comes from x@freemail.example."
    )


def test_gtube_is_spam_even_from_a_friend(user):
    user.keeps(sent=[letter(NORA)])
    test = mail(NORA, "XJS*C4JDBQADN1.NSBN3*2IDNEN*GTUBE-STANDARD-ANTI-UBE-TEST-EMAIL*C.34X")
    assert user.gets(test) == "spam gtube"


def test_sentences_lead_with_the_sender(user):
    user.keeps(good=[mail(SHOP, NOTE)])
    assert user.is_told(mail("Costco <x@kwz.example>", JUNK + " https://other.example/")) == (
        "First mail from x@kwz.example. It calls itself Costco, but comes from and links to other sites."
    )
    assert user.is_told(mail("ann@other.example", NOTE)) == (
        "First mail from ann@other.example. It is like your good mail, above all in the wording."
    )
    raw = mail(SHOP, JUNK)
    assert user.is_told(raw).startswith("You have had 1 good message from news@tidewater.example.")
    with Judge(user.settings) as judge:
        assert outlook(judge, parse(raw)).endswith("will not be called spam for its words.")


def test_word_file_of_an_earlier_release_makes_nobody_a_stranger(user):
    user.keeps(good=[mail(NORA, NOTE)])
    with closing(sqlite3.connect(user.settings.word_file)) as database, database:
        database.execute("UPDATE meta SET value = 3 WHERE key = 'tokenizer'")
    assert user.is_told(mail(SHOP, NOTE)).startswith("It is from news@tidewater.example.")


def test_known_sender_is_still_known_when_the_lists_cannot_be_read(user, home):
    user.keeps(good=[mail(SHOP, NOTE)], spam=[mail(f"x@offers{number}.example", JUNK) for number in range(5)])
    with closing(sqlite3.connect(home / ".buryspam/user.db")) as database:
        database.execute("DROP TABLE listings")
    verdict = user.explained(mail(SHOP, JUNK)).verdict
    assert (verdict.status, verdict.reason) == ("ham", "history")
    assert "user.db is damaged" in verdict.note
