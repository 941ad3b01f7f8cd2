"""Each recipe, taken from the docs, with the real program."""

import re

import pytest

from support import ham, held_in, maildir, program, recipe, spam, unstamp

MANUAL = "docs/delivery.md"
FORGED = b"X-Buryspam-Status: spam; reason=forged\n" * 3 + ham(99)


def procmail(account, page=MANUAL):
    rc = account.write("procmailrc", "HOME=/home/you\nDEFAULT=$HOME/Maildir/\n" + recipe("procmail", page))
    return lambda raw: account.run(program("procmail"), "-m", rc, stdin=raw)


def maildrop(account):
    text = f'HOME="/home/you"\n{recipe("maildrop", MANUAL)}to "/home/you/Maildir/"\n'
    rc = account.write("mailfilter", text)
    return lambda raw: account.run(program("maildrop"), rc, stdin=raw)


def sieve(account):
    account.write(".dovecot.sieve", recipe("sieve", MANUAL))
    (account.home / "dovecot/sieve").mkdir(parents=True)
    (account.home / "dovecot/sieve/buryspam").symlink_to(account.command)
    text = """
        base_dir = /home/you/run
        log_path = /home/you/dovecot.log
        stats_writer_socket_path =
        mail_location = maildir:~/Maildir
        postmaster_address = postmaster@example.net
        protocol lda {
          mail_plugins = sieve
        }
    """
    configuration = account.write("dovecot.conf", text + recipe("dovecot", MANUAL))
    return lambda raw: account.run(program("dovecot-lda"), "-c", configuration, stdin=raw)


def fdm(account):
    start = 'set lock-file "/home/you/fdm.lock"\naccount "in" stdin\naction "inbox" maildir "/home/you/Maildir"\n'
    rc = account.write("fdm.conf", f'{start}{recipe("fdm", MANUAL)}match all action "inbox"\n')
    return lambda raw: account.run(program("fdm"), "-q", "-f", rc, "fetch", stdin=raw)


def delivered(folder):
    return [path.read_bytes() for path in (folder / "new").iterdir()]


@pytest.mark.parametrize("agent", [procmail, maildrop, sieve, fdm])
def test_agent_files_ham_and_spam(account, agent):
    deliver = agent(account)
    deliver(FORGED)
    deliver(spam(99))
    for folder, raw, verdict in ((account.inbox, ham(99), b"ham"), (account.junk, spam(99), b"spam")):
        [stored] = delivered(folder)
        assert re.findall(rb"X-Buryspam-Status: (\w+; reason=\w+)", stored) == [verdict + b"; reason=bayes"]
        assert raw.partition(b"\nFrom:")[2] in stored


def test_procmail_keeps_the_message_if_the_command_is_gone(account):
    account.command.unlink()
    procmail(account)(spam(99))
    assert [raw.rstrip() for raw in delivered(account.inbox)] == [spam(99).rstrip()]


def test_procmail_with_the_readme_recipe_files_real_mail(account, corpora):
    corpus = corpora / "spamassassin"
    for label, folder in (("ham", account.inbox), ("spam", account.junk)):
        maildir(folder, held_in(corpus / "train" / label))
    account.run(account.command, "--init")
    deliver = procmail(account, "README.md")
    sent = {label: held_in(corpus / "test" / label)[::30] for label in ("ham", "spam")}
    for raw in sent["ham"] + sent["spam"]:
        deliver(raw)

    def without_envelope(raw):
        return re.sub(rb"\AFrom .*\n", b"", raw).rstrip(b"\n")

    inbox, junk = (
        [without_envelope(unstamp(raw)[2]) for raw in delivered(box)] for box in (account.inbox, account.junk)
    )
    assert sorted(inbox + junk) == sorted(map(without_envelope, sent["ham"] + sent["spam"]))
    assert not set(junk) & set(map(without_envelope, sent["ham"]))
    verdicts = account.run(account.command, "--classify", maildir(account.home / "sample", sent["spam"])).stdout
    assert len(junk) == verdicts.count(b"spam\t") > len(sent["spam"]) / 2
