"""A site of virtual mdbox users on each real Dovecot, set up by the printed recipe alone."""

import json
import re

import pytest

from dovecot_site import USERS, dovecot_site, home_of
from support import ham, held_in, recipe, spam

ANN, BOB, CY = USERS
STATIC_USERS = "userdb {\n  driver = static\n  args = uid=vmail gid=vmail home=/var/vmail/%d/%n\n}\n"
PREFIX = "namespace inbox {\n  prefix = INBOX/\n  separator = /\n}\n"
OTHER_FILTER = """
protocol lda {
  mail_plugins = $mail_plugins sieve
}
protocol imap {
  mail_plugins = $mail_plugins listescape
}
plugin {
  sieve_before = /etc/dovecot/first.sieve
  sieve_plugins = sieve_extprograms
  sieve_extensions = +vnd.dovecot.filter
  sieve_filter_bin_dir = /usr/local/theirs
  imapsieve_mailbox1_name = Trash
}
"""


def take_recipe(site):
    printed = json.loads(site.run("buryspam --setup --site --agent sieve --json"))
    for step in printed["steps"]:
        if step["name"].startswith("dovecot"):
            site.run("cat >> /etc/dovecot/dovecot.conf", stdin=step["text"].encode())
        else:
            assert site.run(step["text"]) == ""
    return {step["name"]: step["text"] for step in printed["steps"]}


def give_mail(site, user):
    site.store(user, "INBOX", map(ham, range(30)))
    site.store(user, "Junk", map(spam, range(30)))


def learned(site, user):
    figures = json.loads(site.run(f"buryspam --stats --json --home {home_of(user)}"))["word_file"]
    return figures["ham"], figures["spam"]


@pytest.mark.parametrize("version", ["2.3", "2.4"])
def test_three_mdbox_users_are_trained_and_get_real_spam_filed(version, installed, corpora):
    def sample(part, label, first, count):
        held = [re.sub(rb"\AFrom .*\n", b"", raw) for raw in held_in(corpora / "spamassassin" / part / label)[first::3]]
        return [raw for raw in held[:: len(held) // (2 * count)] if len(raw) < 9000 and b"\0" not in raw][:count]

    with dovecot_site(version, installed) as site:
        for number, user in enumerate(USERS):
            site.store(user, "INBOX", sample("train", "ham", number, 100))
            site.store(user, "Junk", sample("train", "spam", number, 60))
        steps = take_recipe(site)
        assert steps["site-cron"] == recipe("site-cron", "docs/mail-servers.md")
        for number, user in enumerate(USERS):
            assert min(learned(site, user)) >= 50
            for label in ("ham", "spam"):
                for raw in sample("test", label, number, 5):
                    site.deliver(b"X-Sent-As: %s\n%s" % (label.encode(), raw), user)
            assert site.count(user, "INBOX", "header", "X-Sent-As", "ham") == 5
            assert site.count(user, "Junk", "header", "X-Sent-As", "spam") >= 2
        assert site.run("find /var/vmail ! -user vmail") == ""
        assert "problem" not in site.run("buryspam --status --site")


@pytest.mark.parametrize("version", ["2.3", "2.4"])
def test_moves_teach_at_once_and_a_new_user_is_taken_in(version, installed):
    with dovecot_site(version, installed) as site:
        give_mail(site, ANN)
        take_recipe(site)
        assert len(site.run("ls /usr/local/lib/dovecot/*.svbin").split()) == 3
        assert [*site.steps("buryspam --setup --site", "root")] == ["site-cron"]
        site.imap(ANN, b"SELECT INBOX", b"MOVE 1 Junk")
        assert learned(site, ANN) == (29, 31)
        site.imap(ANN, b"SELECT Junk", b"MOVE * INBOX")
        assert learned(site, ANN) == (30, 30)
        for target in (b"Papierkorb", b"Archive/spam-2019", b'"Gel&APY-schte Elemente"'):
            site.imap(ANN, b"CREATE " + target, b"SELECT Junk", b"MOVE 1 " + target)
            assert learned(site, ANN) == (30, 30), target
        site.imap(ANN, b"CREATE --Lists", b"SELECT Junk", b"MOVE 1 --Lists")
        assert learned(site, ANN) == (31, 29)

        site.imap(ANN, b"UNSUBSCRIBE Junk", b"DELETE Junk")
        site.deliver(spam(99), ANN)
        assert site.count(ANN, "Junk", "all") == 1
        assert re.search(r"LSUB .* Junk", site.imap(ANN, b'LSUB "" *'))

        site.add_user(new := "dee@example.org")
        site.wait(lambda: "uid" in site.run(f"doveadm user {new} || true"))
        give_mail(site, new)
        assert site.run("buryspam --daily --site") == ""
        assert learned(site, new) == (30, 30)


@pytest.mark.parametrize("version", ["2.3", "2.4"])
def test_recipe_heeds_the_prefix_of_the_mailboxes(version, installed):
    with dovecot_site(version, installed, PREFIX) as site:
        site.store(ANN, "INBOX", map(ham, range(30)))
        site.store(ANN, "INBOX/Junk", map(spam, range(30)))
        take_recipe(site)
        site.imap(ANN, b"SELECT INBOX", b"MOVE 1 INBOX/Junk")
        assert learned(site, ANN) == (29, 31)
        site.imap(ANN, b"SELECT INBOX/Junk", b"MOVE * INBOX")
        assert learned(site, ANN) == (30, 30)
        site.deliver(spam(99), ANN)
        assert site.count(ANN, "INBOX/Junk", "all") == 31


def test_status_has_a_line_for_each_user_with_the_worst_first(installed):
    with dovecot_site("2.3", installed) as site:
        give_mail(site, ANN)
        give_mail(site, CY)
        take_recipe(site)
        for user in USERS:
            site.deliver(ham(99), user)
        assert site.run("buryspam --status --site --quiet") == ""
        site.run(f"echo rubbish > {home_of(CY)}/.buryspam/words.db")
        first, *others, code = site.run("buryspam --status --site || echo $?").splitlines()
        assert (first.split()[:2], code) == (["problem", CY], "1")
        assert sorted(line.split()[1] for line in others) == [ANN, BOB]
        assert site.run("buryspam --status --site --quiet || true") == first + "\n"
        report = json.loads(site.run("buryspam --status --site --json || true"))
        assert (report["ok"], report["users"][0]["home"], len(report["users"])) == (False, home_of(CY), 3)


def test_site_s_own_sieve_settings_are_kept_and_users_need_not_be_listed(installed):
    with dovecot_site("2.3", installed, OTHER_FILTER) as site:
        site.run("sed -i '/^userdb/,/^}/d' /etc/dovecot/conf.d/95-site.conf")
        site.write("/etc/dovecot/conf.d/96-users.conf", STATIC_USERS)
        site.write("/etc/dovecot/first.sieve", 'require "fileinto"; if exists "List-Id" { fileinto "Lists"; stop; }')
        site.run("doveadm reload; sleep 1")
        give_mail(site, ANN)
        site.imap(ANN, b"CREATE Lists")
        assert "imapsieve_mailbox1" not in take_recipe(site)["dovecot-site-2.3"]
        assert site.run("doveconf -f protocol=imap -h mail_plugins").split() == ["listescape", "imap_sieve"]
        site.deliver(b"List-Id: <garden.example>\n" + ham(98), ANN)
        site.deliver(spam(99), ANN)
        assert [site.count(ANN, folder, "all") for folder in ("Lists", "Junk")] == [1, 31]


def test_one_user_with_mdbox_needs_no_password(installed):
    with dovecot_site("2.3", installed) as site:
        give_mail(site, ANN)
        command = f"USER={ANN} HOME={home_of(ANN)} buryspam --setup --json 2>/dev/null"
        printed = json.loads(site.run(command, "vmail"))
        assert (printed["agent"], printed["init"]["spam"]) == ("sieve", 30)
        assert json.loads(site.run(command, "vmail"))["added"] == []


def test_sender_sets_no_flag_at_a_site_that_keeps_mbox(installed):
    with dovecot_site("2.3", installed) as site:
        site.run("sed -i 's|^mail_location.*|mail_location = mbox:~/mail|' /etc/dovecot/conf.d/95-site.conf")
        site.run("doveadm reload; sleep 1")
        give_mail(site, ANN)
        take_recipe(site)
        for raw in (ham(99), spam(99)):
            site.deliver(b"Status: RO\nX-Status: DF\nX-Keywords: $Junk\nX-UID: 999\n" + raw, ANN)
        assert site.count(ANN, "Junk", "all") == 31
        assert site.count(ANN, "INBOX", "header", "X-Buryspam-Status", "ham", "unseen") == 1
        for search in (["deleted"], ["flagged"], ["keyword", "\\$Junk"], ["uid", "999"]):
            assert site.count(ANN, "*", *search) == 0
