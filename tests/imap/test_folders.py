"""Which folders a URL stands for, and what each is taken for."""

import pytest

from support import ham, refusal, report, run, spam


def kinds(*options):
    return {folder["name"]: folder["kind"] for folder in report("--init", *options)["folders"]}


def test_special_use_outranks_a_name_and_a_name_serves_without_it(remote):
    expected = {
        "Unwanted": "bad",
        "Unwanted/2019": "bad",
        "Posted": "sent",
        "Binned": "ignored",
        "Binned/Work": "ignored",
        "Courrier indésirable": "bad",
        "Sent Items": "sent",
        "Trash": "ignored",
        "Drafts": "ignored",
        "Work/Plans": "good",
        "2019": "good",
        "NIL": "good",
    }
    for number, name in enumerate(expected, 50):
        remote.add(name, [ham(number)])
    dotted = {name.replace("/", "."): kind for name, kind in expected.items()}
    assert kinds("--good", remote.url + "/") == dotted | {"INBOX": "good", "Junk": "bad"}


@pytest.mark.parametrize("all_mail", ["Everything", "[Gmail]/All Mail"], ids=["by special use", "by name"])
def test_all_mail_yields_to_spam_sent_and_trash(remote, all_mail):
    remote.add("Sent", [ham(50)])
    remote.add("Trash", [ham(51)])
    remote.add(all_mail, [ham(0), spam(0), ham(50), ham(51), ham(52)])
    summary = report("--init", "--good", remote.url)
    assert (summary["ham"], summary["spam"], summary["conflicts"]) == (31, 30, 0)


def test_sent_mail_allows_its_recipients(remote):
    remote.add("Posted", [b"From: me@example.net\nTo: pal@friends.example\nSubject: hello\n\nHello.\n"])
    run("--init", "--good", remote.url)
    assert [(entry["list"], entry["address"]) for entry in report("--lists")] == [("allow", "pal@friends.example")]


def test_most_specific_url_decides_and_may_be_a_glob(remote, proxy):
    for number, name in enumerate(("Ads", "Old", "Spam", "Trash", "[Gmail]/Promotions"), 50):
        remote.add(name, [ham(number)])
    url = proxy.url
    options = ["--good", url, f"{url}/Spam", "--bad", f"{url}/A*", f"{url}/[Gmail]/P*"]
    found = kinds(*options, f"--set=ignore_dirs={url}/Old", f"--set=ignore_dirs={url}/Trash")
    assert [name for name in found if found[name] == "good"] == ["INBOX", "Spam"]
    assert [name for name in found if found[name] == "bad"] == ["Ads", "Junk", "[Gmail].Promotions"]
    assert proxy.sent("Old|Trash") == []
    assert "two kinds" in refusal("--init", "--good", url, "--bad", url, code=64)


@pytest.mark.parametrize("junk", ["Junk", "INBOX.Junk", "inbox/Junk"])
def test_server_with_dots_and_an_inbox_prefix_takes_the_same_urls(remote, junk):
    remote.add("Work/Plans", [ham(50)])
    remote.configure(**{"namespace/inbox/separator": ".", "namespace/inbox/prefix": "INBOX."})
    assert kinds("--good", remote.url) == {"INBOX": "good", "Junk": "bad", "Work.Plans": "good"}
    remote.add("INBOX", [spam(50)])
    run("--sort", remote.url, "--spam-to", f"{remote.url}/{junk}")
    assert spam(50) in remote.held_in("INBOX.Junk")


def test_odd_names_stay_text_in_commands_and_on_the_terminal(remote, proxy):
    names = [
        'a" "b\\',
        "{5}",
        "R&D 100%",
        "x;UID=1",
        "Entwürfe für 日本",
        "$(touch x) [red]",
        "[old",
        "a[b",
        "evil\u202e\u009b31m",
    ]
    for number, name in enumerate(names, 50):
        remote.add(name, [ham(number)])
    assert set(kinds("--good", proxy.url)) == {"INBOX", "Junk", *names}
    out = run("--init", "--verbose").out
    assert ("Learned from 39 ham" in out, out.replace("\n", "").isprintable()) == (True, True)
    paths = [row["path"] for row in report("--classify", proxy.url) if "/INBOX" not in row["path"]]
    assert [row["path"] for row in report("--classify", *paths)] == paths
    assert "cannot find" in refusal("--init", "--good", f"{proxy.url}/x%0D%0Aa DELETE Junk", code=66)
    assert proxy.sent("DELETE") == []


def test_unknown_folder_is_named_with_the_nearest(remote):
    line = refusal("--init", "--good", f"{remote.url}/INBOX", "--bad", f"{remote.url}/junk", code=66)
    assert f'cannot find the folder {remote.url}/junk (did you mean "Junk"?)' in line
