"""The recipes for a whole site, as --setup --site prints them for each real server's own settings."""

import json
import re
from itertools import count

import pytest

from mail_servers import HOST, VIRTUAL_DOMAIN, machine_with
from support import ham, maildir, recipe, spam

YOU, VMAIL = f"you@{HOST}", f"/var/vmail/{VIRTUAL_DOMAIN}"
ANN, BOB, SALES, ANYONE = (f"{name}@{VIRTUAL_DOMAIN}" for name in ("ann", "bob", "sales", "anyone"))
NUMBERS = count(100)

POSTFIX_VIRTUAL = f"""
cat > /etc/postfix/boxes <<END
{ANN} {VIRTUAL_DOMAIN}/ann/Maildir/
{SALES} {VIRTUAL_DOMAIN}/ann/Maildir/
ann+old@{VIRTUAL_DOMAIN} {VIRTUAL_DOMAIN}/old
@{VIRTUAL_DOMAIN} {VIRTUAL_DOMAIN}/bob/
END
postmap /etc/postfix/boxes
postconf -e virtual_mailbox_domains={VIRTUAL_DOMAIN} virtual_mailbox_base=/var/vmail \\
    virtual_uid_maps=static:$(id -u vmail) virtual_gid_maps=static:$(id -g vmail) \\
    virtual_mailbox_maps=hash:/etc/postfix/boxes
"""
EXIM_VIRTUAL = f"""
printf 'ann: ann/Maildir\\nsales: ann/Maildir\\n*: bob\\n' > /etc/exim4/boxes
cat > /etc/exim4/conf.d/router/050_virtual <<END
hosted:
  driver = accept
  domains = {VIRTUAL_DOMAIN}
  transport = hosted_maildir
END
cat > /etc/exim4/conf.d/transport/30_virtual <<'END'
hosted_maildir:
  driver = appendfile
  maildir_format
  user = vmail
  directory = {VMAIL}/${{lookup{{$local_part}}lsearch*{{/etc/exim4/boxes}}}}
END
"""
OPENSMTPD_VIRTUAL = f"""
cat >> /etc/smtpd.conf <<'END'
table hosted {{ "{ANN}" = vmail, "{BOB}" = vmail, "{SALES}" = "{ANN}", "@{VIRTUAL_DOMAIN}" = "{BOB}" }}
action "hosted" maildir "/var/vmail/%{{dest.domain}}/%{{dest.user:lowercase|strip}}/Maildir" \\
    virtual <hosted>
END
sed -i '/^match/d' /etc/smtpd.conf
echo 'match from any for domain {VIRTUAL_DOMAIN} action "hosted"' >> /etc/smtpd.conf
echo 'match for local action "local"' >> /etc/smtpd.conf
"""
WITH_MAILDIRS = {
    "postfix": "postconf -e home_mailbox=post/\n" + POSTFIX_VIRTUAL,
    "exim": "sed -i s/mail_spool/maildir_home/ /etc/exim4/update-exim4.conf.conf\n" + EXIM_VIRTUAL,
    "opensmtpd": OPENSMTPD_VIRTUAL,
}
WITH_MBOXES = [
    ("postfix", "true"),
    ("postfix", "postconf -e home_mailbox=Mailbox"),
    ("exim", "true"),
    ("opensmtpd", "sed -i 's/maildir alias/mbox alias/' /etc/smtpd.conf"),
]


@pytest.fixture
def machine(server, installed):
    with machine_with(server, installed) as machine:
        machine.run("mkdir -p /etc/cron.d; ln -s /bin/true /usr/local/bin/crontab")
        if server == "opensmtpd":
            machine.starting += " echo $! > /run/ours.pid"
        yield machine


def take_recipes(machine):
    """Does what each step says, as root, and returns their texts."""
    steps = json.loads(machine.run("buryspam --setup --site --json"))["steps"]
    for step in steps:
        name, text = step["name"], step["text"]
        if name.startswith("exim"):
            router, transport = re.search(r'the router (\w+) "(.*?)"', step["instruction"]).groups()
            machine.write(f"/etc/exim4/conf.d/transport/40_{router}", text)
            machine.run(rf"sed -i '/^{router}:/,$s/transport = .*/{transport}/' /etc/exim4/conf.d/router/*")
            starts = re.findall(r"daemon started: pid=(\d+)", machine.log())
            machine.run(f"update-exim4.conf; kill -HUP {starts[-1]}")
            machine.wait(lambda: machine.log().count("daemon started") > len(starts))  # noqa: B023
        elif name.startswith("opensmtpd"):
            old = machine.path("/etc/smtpd.conf").read_text().replace("\\\n", "")
            machine.write("/etc/smtpd.conf", re.sub(rf"(?m)^action {text.split()[1]} .*\n", lambda _: text, old))  # noqa: B023
            machine.run("kill $(cat /run/ours.pid); while smtpctl show status >/dev/null 2>&1; do sleep 0.1; done")
            machine.start()
        else:
            machine.run(text)
    return {step["name"]: step["text"] for step in steps}


def landing(machine, address, write=ham):
    """The mailbox in which a new message arrives, and its verdict."""

    def files():
        search = f"grep -rl --exclude-dir=tmp --exclude-dir=.buryspam '^From: u{number}@' /home /var/mail /var/vmail"
        return machine.run(f"{search} || true").split()

    machine.send(write(number := next(NUMBERS)), address)
    machine.wait(files)
    [file] = files()
    verdict = re.findall(rb"(?m)^X-Buryspam-Status: (\w+)", machine.path(file).read_bytes())
    if "/new/" in file:  # Or the server's own fields, which only this mail has, would be learned as good.
        machine.path(file).unlink()
    return re.sub("/new/.*", "/", file), b"".join(verdict[-1:]).decode()


def give_mail(machine, mailbox, owner):
    maildir(machine.path(f"{mailbox}.Junk"), map(spam, range(30)))
    maildir(machine.path(mailbox), map(ham, range(30)))
    machine.run(f"chown -R {owner} {mailbox}")


@pytest.mark.parametrize("server", WITH_MAILDIRS)
def test_mail_lands_where_it_did_and_every_user_s_spam_is_filed(machine, server):
    machine.run(WITH_MAILDIRS[server])
    machine.start()
    addresses = [
        YOU,
        ANN,
        SALES,
        ANYONE,
        BOB,
        ANN.capitalize(),
        f"ann+new@{VIRTUAL_DOMAIN}",
        f"ann+old@{VIRTUAL_DOMAIN}",
    ]
    before = {address: landing(machine, address)[0] for address in addresses}
    assert before[SALES] == before[ANN] == f"{VMAIL}/ann/Maildir/"
    assert before[ANYONE] == before[BOB]
    for address, owner in ((YOU, "you"), (ANN, "vmail"), (BOB, "vmail")):
        give_mail(machine, before[address], owner)
    steps = take_recipes(machine)
    for name in steps.keys() & {"site-cron", "postfix-site"}:
        assert steps[name] == recipe(name, "docs/mail-servers.md")
    for address in addresses:
        mailbox, verdict = landing(machine, address)
        assert (mailbox, verdict in ("ham", "untrained")) == (before[address], True), address
    assert machine.run("buryspam --daily --site") == ""  # Bob may only now have got a home.
    for address in (YOU, SALES, ANYONE):
        assert landing(machine, address, spam) == (f"{before[address]}.Junk/", "spam")
    assert len(json.loads(machine.run("buryspam --status --site --json || true"))["users"]) == 3
    assert [*machine.steps("buryspam --setup --site", "root")] == ["site-cron"]

    machine.run("mv /usr/local/bin/buryspam /usr/local/bin/gone")
    machine.send(ham(98), YOU)
    machine.send(ham(99), ANN)
    machine.wait(lambda: machine.deferrals() >= 2)


@pytest.mark.parametrize(("server", "settings"), WITH_MBOXES)
def test_user_with_no_mbox_yet_gets_the_one_that_the_server_would_make(machine, settings):
    machine.run(settings)
    machine.start()
    mailbox, _ = landing(machine, YOU)
    machine.run(f"rm {mailbox}")
    maildir(machine.path("/home/you/Maildir"))  # Which nobody reads.
    machine.run("chown -R you /home/you")
    take_recipes(machine)
    assert landing(machine, YOU) == (mailbox, "untrained")
    assert not machine.path(mailbox).stat().st_mode & 0o007


@pytest.mark.parametrize("server", ["opensmtpd"])
def test_opensmtpd_still_files_a_subaddress_in_its_folder(machine):
    maildir(machine.path("/home/you/Maildir/.lists"))
    machine.run("chown -R you /home/you")
    machine.start()
    take_recipes(machine)
    assert landing(machine, f"you+lists@{HOST}")[0] == "/home/you/Maildir/.lists/"
    assert landing(machine, f"you+other@{HOST}") == ("/home/you/Maildir/", "untrained")


@pytest.mark.parametrize("server", ["postfix"])
def test_postfix_keeps_mail_while_its_table_of_mailboxes_cannot_be_read(machine):
    machine.run(POSTFIX_VIRTUAL + "postconf -e 'virtual_mailbox_maps = hash:/etc/postfix/boxes, static:all/'")
    machine.start()
    take_recipes(machine)
    machine.run("chmod 600 /etc/postfix/boxes.db")
    machine.send(ham(1), ANN)
    machine.wait(machine.deferrals)
    assert not machine.path("/var/vmail/all").exists()


@pytest.mark.parametrize(
    ("server", "changes"),
    [
        (
            "postfix",
            {
                "postconf -e mailbox_command=procmail": "mailbox_command = procmail",
                "postconf -e mailbox_command= mail_spool_directory=/var/mail/": "/var/mail//$USER",
                POSTFIX_VIRTUAL + "chmod 600 /etc/postfix/boxes.db": "postmap -q",
                "postconf -e virtual_uid_maps=hash:/etc/postfix/uids": "virtual_uid_maps = hash:",
                "postconf -e virtual_transport=relay": "virtual_transport = relay",
            },
        ),
        ("exim", {"sed -i s/mail_spool/procmail_pipe/ /etc/exim4/*.conf.conf; update-exim4.conf": "procmail_pipe"}),
        (
            "opensmtpd",
            {
                "sed -i 's/maildir alias/maildir junk alias/' /etc/smtpd.conf": "maildir junk",
                """sed -i 's/maildir junk/mda "procmail -f-"/' /etc/smtpd.conf""": "procmail",
            },
        ),
    ],
)
def test_no_recipe_is_printed_that_might_move_mail(machine, changes):
    for change, reason in changes.items():
        machine.run(change)
        [line, code] = machine.run("buryspam --setup --site 2>&1 || echo $?").splitlines()
        assert (reason in line, code) == (True, "78"), line


@pytest.mark.parametrize("server", ["postfix"])
def test_job_serves_high_uids_and_passes_on_nothing_of_root_s(machine):
    machine.run("useradd --create-home --skel /var/tmp --uid 70000 far 2>&-")
    give_mail(machine, "/home/far/Maildir/", "far")
    machine.write("/var/mail/root", "From root Mon Mar  2 12:00:00 2026\n" + ham(77).decode())
    assert machine.run("MAIL=/var/mail/root buryspam --daily --site") == ""
    learned = json.loads(machine.run("buryspam --stats --json", "far"))["word_file"]
    assert (learned["ham"], learned["spam"]) == (30, 30)
    assert machine.run("find /home -mindepth 1 -user root") == ""
    assert "only root" in machine.run("buryspam --status --site || true", "far")


@pytest.mark.parametrize("server", ["postfix"])
def test_one_user_s_mail_stays_in_postfix_s_home_mailbox(machine):
    machine.run("postconf -e home_mailbox=post/")
    give_mail(machine, "/home/you/post/", "you")
    machine.write("~/.forward", machine.steps("buryspam --setup", "you")["forward"], "you")
    machine.start()
    assert landing(machine, YOU) == ("/home/you/post/", "ham")


@pytest.mark.parametrize("server", ["postfix"])
def test_mailbox_beside_which_no_home_can_be_made_still_gets_its_mail(machine):
    machine.run(POSTFIX_VIRTUAL + f"install -d {VMAIL}; install -d -o vmail {VMAIL}/bob")
    machine.start()
    take_recipes(machine)
    assert landing(machine, BOB) == (f"{VMAIL}/bob/", "untrained")
