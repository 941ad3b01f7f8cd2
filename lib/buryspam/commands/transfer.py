"""What is carried out of the state and into it: backups, bogofilter's word list, and a word file for a site."""

import os
from argparse import Namespace
from contextlib import suppress
from datetime import date

from ..errors import DamagedError, reading
from ..judge.word_files import present_shortage
from ..learning.rebuilding import share_words
from ..learning.retraining import retrain
from ..phrases import counted, short_path
from ..settings import Settings
from ..settings.rcfile import load_settings, rc_path
from ..store.backups import accept_loss, back_up, restore
from ..store.importing import forget_import, import_word_list
from ..store.userdata import UserData
from .inputs import STDIN, name_of
from .output import say, tell, warn


def run_backup(options: Namespace, settings: Settings) -> None:
    contents = back_up(settings, rc_path(options.config), options.backup)
    text = f"Wrote {short_path(options.backup)}, with {contents}."
    tell(options, {"file": options.backup, **contents._asdict()}, text, is_routine=True)


def run_restore(options: Namespace, settings: Settings) -> None:
    contents, written, saved, other_rc = restore(options.restore_file, options.config, options.set)
    settings, is_filtering = load_settings(options.config, options.set, may_be_absent=True), False
    # A damaged word file that the backup did not replace is left for --init.
    with suppress(DamagedError), UserData.create(settings.state_dir) as user:
        retrain(settings, user)
        is_filtering = contents.imported or os.path.exists(settings.word_file)
    tell(
        options,
        contents._asdict() | {"saved": saved, "other_settings": other_rc, "in_effect": is_filtering},
        f"Restored the backup of {date.fromtimestamp(written)}, with {contents}.",
        f"What was here before is saved in {short_path(saved)}." if saved else "",
        f"Your rc file stays. The backup's settings differ, and are in {short_path(other_rc)}." if other_rc else "",
        "Once your mail folders are in place, run buryspam --init.",
        "" if is_filtering else "No mail is filtered until then.",
    )


def run_accept_loss(options: Namespace, settings: Settings) -> None:
    accept_loss(settings.state_dir)
    say("buryspam goes on with what it has now, and new backups may replace the old ones.")


def run_import_bogofilter(options: Namespace, settings: Settings) -> None:
    path = options.import_bogofilter
    with reading(name_of(path)), open(0 if path == STDIN else path, "rb", closefd=path != STDIN) as source:
        found = import_word_list(source, name_of(path), settings)
    words = f"Took {found.taken:,} of {counted(found.rows, 'token')}, as {counted(found.words, 'word')}"
    mail = f"from {found.ham:,} ham and {found.spam:,} spam"
    tell(options, found._asdict(), f"{words} {mail}. They count from the next message.")


def run_forget_import(options: Namespace, settings: Settings) -> None:
    removed = forget_import(settings)
    if removed and (warning := present_shortage(settings)):
        warn(f"what is left has too little mail: {warning}")
    text = "Removed the imported word list." if removed else "There is no imported word list."
    tell(options, {"removed": removed}, text)


def run_share_words(options: Namespace, settings: Settings) -> None:
    ham, spam, _ = share_words(settings, os.path.abspath(options.share_words))
    text = f"Wrote the words of {ham:,} ham and {spam:,} spam, less those that only one message has."
    tell(options, {"ham": ham, "spam": spam}, text)
