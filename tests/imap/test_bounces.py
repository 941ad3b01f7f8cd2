from pathlib import Path

from imap_courier import on_both_servers
from support import report, run, status

BOUNCE = (Path(__file__).parents[1] / "judge/bounces/qmail.eml").read_bytes()


def bounce_of(number):
    return BOUNCE.replace(b"original-1", b"original-%d" % number)


def sent(number):
    return b"From: me@example.net\nMessage-ID: <original-%d@example.net>\n\nhello\n" % number


def train_on_backscatter(remote, url):
    remote.add("Junk", map(bounce_of, range(10, 30)))
    remote.add("Sent", [sent(0)])
    run("--init", "--good", url)
    remote.add("Sent", [sent(1)])


@on_both_servers
def test_sort_keeps_the_bounce_of_what_was_just_sent(remote):
    train_on_backscatter(remote, remote.url)
    run(*(sorting := ["--sort", f"{remote.url}/INBOX", "--spam-to", f"{remote.url}/Junk"]))
    remote.add("INBOX", [bounce_of(1), bounce_of(2)])
    run(*sorting)
    assert bounce_of(1) in remote.held_in("INBOX")
    assert bounce_of(2) in remote.held_in("Junk")


def test_delivery_knows_what_the_last_init_saw_and_never_connects(remote, proxy):
    train_on_backscatter(remote, proxy.url)
    proxy.commands.clear()
    assert status(bounce_of(0)).startswith("ham; reason=own-bounce")
    assert status(bounce_of(1)).startswith("spam; reason=bayes")
    assert not proxy.commands


def test_flood_of_backscatter_costs_one_more_login(remote, proxy):
    train_on_backscatter(remote, proxy.url)
    remote.add("Flood", map(bounce_of, range(1, 9)))
    proxy.commands.clear()
    assert [row["reason"] for row in report("--classify", f"{proxy.url}/Flood")] == ["own-bounce", *["bayes"] * 7]
    assert sum("AUTHENTICATE" in command or "LOGIN" in command for command in proxy.commands) == 2
