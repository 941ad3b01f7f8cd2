"""Trains and scores with Debian's bogofilter-bdb, spamprobe and crm114, each at its own defaults."""

import re
from pathlib import Path

from bench import Corpus, run

Scored = list[tuple[bool, float]]  # For each message: whether it was called spam, and its score.

_CRM_BYTES = 64 * 1024
_CRM_MARGIN = 10
_CRM_FLAGS = "<osb unique microgroom>"


def train_bogofilter(corpus: Corpus, state: Path) -> None:
    for flag, label in (("-n", "ham"), ("-s", "spam")):
        run(["bogofilter", "-C", "-d", state, flag, "-B", corpus.path / "train" / label])


def score_bogofilter(paths: list[Path], state: Path) -> Scored:
    lines = run(["bogofilter", "-C", "-d", state, "-TT", "-B", *paths], check=False).splitlines()
    return [(score >= 0.99, score) for score in (float(line.split()[-1]) for line in lines)]


def train_spamprobe(corpus: Corpus, state: Path) -> None:
    for word, wanted in (("good", "ham"), ("spam", "spam")):
        paths = [path for label, path in corpus.messages("train") if label == wanted]
        run(["spamprobe", "-c", "-d", state, word, *paths])


def score_spamprobe(paths: list[Path], state: Path) -> Scored:
    answers = (run(["spamprobe", "-d", state, "score"], path.read_bytes()).split() for path in paths)
    return [(answer[0] == "SPAM", float(answer[1])) if answer else (False, 0.5) for answer in answers]


def train_crm114(corpus: Corpus, state: Path) -> None:
    """In order, and only on what it gets wrong or is unsure of, as its authors advise."""
    for label in ("ham", "spam"):
        _crm_learn(state, label, b"start")
    for label, path in corpus.messages("train"):
        score = _crm_score(path, state)
        if (score if label == "spam" else -score) < _CRM_MARGIN:
            _crm_learn(state, label, path.read_bytes())


def score_crm114(paths: list[Path], state: Path) -> Scored:
    return [(score > 0, score) for score in (_crm_score(path, state) for path in paths)]


def _crm_learn(state: Path, label: str, message: bytes) -> None:
    run(["crm", f"-{{ learn {_CRM_FLAGS} ({state}/{label}.css) }}"], message[:_CRM_BYTES])


def _crm_score(path: Path, state: Path) -> float:
    classify = f"classify {_CRM_FLAGS} ({state}/spam.css | {state}/ham.css) (:stats:)"
    report = run(
        ["crm", f"-{{ isolate (:stats:); {{ {classify} }}; output /:*:stats:/ }}"], path.read_bytes()[:_CRM_BYTES]
    )
    return float(re.findall(r"pR: *(-?[\d.]+)", report)[0])


PEERS = {
    "bogofilter": (train_bogofilter, score_bogofilter),
    "SpamProbe": (train_spamprobe, score_spamprobe),
    "CRM114": (train_crm114, score_crm114),
}
