import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import buryspam
from buryspam.judge.lists import edit_lists
from buryspam.learning.corrections import correct
from buryspam.settings.rcfile import load_settings
from support import ham, message, spam


def test_threads_share_one_and_any_may_close_it(words):
    judge = buryspam.Filter()
    mail = [kind(number) for number in range(100, 150) for kind in (ham, spam)]
    with ThreadPoolExecutor(4) as threads:
        assert [verdict.status for verdict in threads.map(judge.classify, mail)] == ["ham", "spam"] * 50
        threads.submit(judge.close).result()


def test_word_file_may_be_named_from_the_home_directory(words, home):
    os.rename(words, home / "other.db")
    with buryspam.Filter("~/other.db") as judge:
        assert judge.classify(spam(99)).status == "spam"


def test_use_after_close_is_a_clear_error(words):
    with buryspam.Filter() as judge:
        pass
    judge.close()
    with pytest.raises(buryspam.BuryspamError, match="has been closed"):
        judge.classify(ham(99))


def test_text_in_place_of_bytes_is_a_clear_error(words):
    with buryspam.Filter() as judge, pytest.raises(TypeError, match="takes the bytes of a message, not str"):
        judge.classify(ham(99).decode())


def test_it_follows_a_new_word_file(words):
    novel = [message(f"quince marmalade damson greengage medlar {number}") for number in range(21)]
    with buryspam.Filter() as judge:
        assert judge.classify(novel[0]).status == "ham"
        correct(load_settings(None, ["learning=light"]), novel[1:], "spam")
        assert judge.classify(novel[0]).status == "spam"


def test_it_follows_lists_that_did_not_exist_when_it_was_made(words, home):
    (home / ".buryspamrc").write_text(f"state_dir = {home}/other\nsite_block_list = {home}/site\n")
    with buryspam.Filter(words) as judge:
        assert judge.classify(ham(99)).reason == "bayes"
        edit_lists(load_settings(), ["@friends.example"], "block")
        assert judge.classify(ham(99)).reason == "block"
        (home / "site").write_text("friends.example\n")
        assert judge.classify(ham(99)).reason == "site-block"


def test_it_tells_of_a_lost_word_file_and_recovers_with_it(words):
    with buryspam.Filter() as judge:
        aside = words.rename(words.with_name("aside"))
        with pytest.raises(buryspam.BuryspamError, match="no word file"):
            judge.classify(spam(99))
        aside.rename(words)
        assert judge.classify(spam(99)).status == "spam"


def test_it_works_on_both_sides_of_a_fork(words):
    with buryspam.Filter() as judge:
        if not (child := os.fork()):
            try:
                os._exit(judge.classify(spam(99)).status != "spam")
            finally:
                os._exit(2)
        assert (os.waitpid(child, 0)[1], judge.classify(spam(99)).status) == (0, "spam")
