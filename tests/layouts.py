"""Mail as other programs leave it."""

from support import maildir, mbox

_MORK = '// <!-- <mdb:mork:z v="1.4"/> -->\n< <(a=c)> (80=ns:msg:db:row:scope:msgs:all)(88=flags)(B1=storeToken)>\n'


def takeout(labelled):
    """Of (labels, message). Takeout ends its lines with CRLF, and has no field for a message without labels."""
    entries = []
    for number, (labels, raw) in enumerate(labelled, 1700000000000000000):
        fields = f"X-GM-THRID: {number}\r\n" + ("" if labels is None else f"X-Gmail-Labels: {labels}\r\n")
        envelope = f"From {number}@xxx Mon Mar 02 12:00:00 +0000 2026\r\n"
        entries.append((envelope + fields).encode() + raw.replace(b"\n", b"\r\n") + b"\r\n")
    return b"".join(entries)


def mboxes(directory, folders):
    for name, messages in folders.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_bytes(mbox(messages))
    return directory


def thunderbird(directory, folders, profile="abcd.default"):
    """Adds a profile, which is relative unless its path is absolute. `folders` are named from its top."""
    directory.mkdir(parents=True, exist_ok=True)
    with (directory / "profiles.ini").open("a") as index:
        index.write(f"[Profile{index.tell()}]\nName=you\nIsRelative={int(str(profile)[0] != '/')}\nPath={profile}\n\n")
    path = mboxes(directory / profile, folders)
    for name, messages in folders.items():  # An index in which each message has been read.
        rows = "".join(f"[{at + 1:X}(^88=1)(^B1={len(mbox(messages[:at]))})]\n" for at in range(len(messages)))
        (path / f"{name}.msf").write_text(f"{_MORK}{{1:^80 {{(k^96:c)(s=9)}}\n{rows}}}\n")
    for name in ("prefs.js", "key4.db", "times.json"):
        (path / name).write_text("\n")
    return path


def maildirs(directory, folders):
    for name, messages in folders.items():
        maildir(directory / name, messages)
    return directory
