"""What a folder's name says about the mail in it, in the languages that mail programs are most used in.

A name is dotted, and whole from the top of its account unless `at_top` is false: `Lists.Bulk`, `[Gmail].All Mail`.
"""

import binascii
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, count
from typing import NamedTuple

from . import ALL_MAIL, BAD, DISCARDS, GOOD, IGNORED, SENT


def plain(name: str) -> str:
    """Without case, accents or punctuation, so that `Junk E-mail` is `junk_email`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def _names(text: str) -> frozenset[str]:
    return frozenset(map(plain, text.split(",")))


INBOX_NAMES = _names(
    """inbox, posteingang, boîte de réception, recibidos, bandeja de entrada, posta in arrivo, caixa de entrada,
    postvak in, inkorgen, innboks, indbakke, postilaatikko, odebrane, doručená pošta, beérkező levelek, gelen kutusu,
    mesaje primite, входящие, вхідні, εισερχόμενα, דואר נכנס, البريد الوارد, kotak masuk, hộp thư đến, 受信トレイ,
    收件箱, 收件匣, 받은편지함"""
)

# Gmail's own labels. Any other label is the user's, whatever it may look like.
GMAIL_SPAM = _names(
    """spam, pourriel, skräppost, søppelpost, roskaposti, rämpspost, šlamštas, mēstules, neželjena pošta, спам,
    ανεπιθύμητα, ספאם, الرسائل غير المرغوب فيها, thư rác, จดหมายขยะ, 迷惑メール, 垃圾邮件, 垃圾郵件, 스팸함"""
)
GMAIL_SENT = _names(
    """sent, sent mail, gesendet, envoyés, messages envoyés, enviados, enviadas, e-mails enviados, correio enviado,
    enviats, inviati, posta inviata, verzonden, verzonden berichten, skickat, sendt, sendt e-post, sendte mails,
    lähetetyt, lähetetyt viestit, wysłane, odeslané, odeslaná pošta, odoslané, elküldött, elküldött levelek, trimise,
    mesaje trimise, gönderilmiş postalar, gönderildi, отправленные, надіслані, изпратени, απεσταλμένα, דואר יוצא,
    البريد المرسل, terkirim, surat terkirim, đã gửi, thư đã gửi, ส่งแล้ว, 送信済み, 送信済みメール, 已发送, 已发邮件,
    寄件備份, 보낸편지함"""
)
GMAIL_DISCARDS = _names(
    """trash, bin, draft, drafts, papierkorb, entwurf, entwürfe, corbeille, brouillon, brouillons, papelera, borrador,
    borradores, paperera, esborranys, cestino, bozze, lixeira, caixote do lixo, rascunhos, prullenbak, concepten,
    papperskorgen, utkast, papirkurv, kladder, roskakori, luonnokset, kosz, wersje robocze, koš, koncepty, kuka,
    piszkozatok, coș de gunoi, mesaje nefinalizate, çöp kutusu, taslaklar, корзина, черновики, кошик, чернетки, кошче,
    чернови, κάδος απορριμμάτων, πρόχειρα, אשפה, טיוטות, المهملات, المسودات, sampah, draf, thùng rác, thư nháp,
    ถังขยะ, ร่างจดหมาย, ゴミ箱, 下書き, 已删除邮件, 垃圾桶, 草稿, 휴지통, 임시보관함"""
)
GMAIL_CHATS = _names("chat, chats, czaty, чат, чаты, チャット, 聊天, 채팅")
GMAIL_STARRED = _names(
    """starred, markiert, suivis, destacados, speciali, com estrela, met ster, stjärnmärkt, stjernemerket,
    stjernemarkeret, tähdelliset, oznaczone gwiazdką, s hvězdičkou, csillagozott, yıldızlı, помеченные, スター付き,
    已加星标, 已加星號, 별표편지함"""
)
GMAIL_ALL = _names(
    """all mail, alle nachrichten, tous les messages, todos, todo el correo, tutti i messaggi, todos os e-mails,
    todo o correio, alle e-mail, alle berichten, alla mail, all e-post, alle mails, kaikki viestit, wszystkie,
    všechny zprávy, összes levél, toate mesajele, tüm postalar, вся почта, уся пошта, すべてのメール, 所有邮件,
    全部郵件, 전체보관함"""
)

HAM_NAMES = _names("ham, not spam, non-spam, no spam, not junk, learn ham, false positive, false positives")
JUNK_NAMES = GMAIL_SPAM | _names(
    """junk, junk e-mail, junk mail, spams, spam mail, spambox, caughtspam, probably spam, almost certainly spam,
    spamverdacht, indésirables, courrier indésirable, éléments indésirables, pourriels, correo no deseado,
    correo basura, posta indesiderata, lixo eletrônico, lixo eletrónico, lixo electrónico, ongewenste e-mail,
    uønsket e-post, uønsket post, uønsket mail, wiadomości-śmieci, nevyžádaná pošta, levélszemét, gereksiz e-posta,
    нежелательная почта, небажана пошта, דואר זבל, 스팸, 스팸편지함, 정크 메일"""
)
# Everyday words, which some provider uses for spam and anyone may use for something else.
DOUBTFUL_JUNK = _names(
    "bulk, bulk mail, unerwünscht, no deseado, indesiderata, ongewenst, niechciane, önemsiz, istenmeyen"
)
SPAM_TO_LEARN = _names("learn spam, missed spam")
SENT_NAMES = GMAIL_SENT | _names(
    """sent items, sent messages, gesendete elemente, gesendete objekte, éléments envoyés, elementos enviados,
    itens enviados, inviata, verzonden items, elementy wysłane, 送信済みアイテム, 已发送邮件"""
)
DISCARDS_NAMES = GMAIL_DISCARDS | _names(
    """deleted, deleted items, deleted messages, expunged, postponed, postponed-msgs, gelöscht, gelöschte elemente,
    gelöschte objekte, éléments supprimés, elementos eliminados, posta eliminata, itens excluídos, verwijderde items,
    papperskorg, robocze, удаленные, ごみ箱, 已删除, 草稿箱"""
)
UNDECIDED_NAMES = _names("templates, outbox, unsent messages, unsure, postausgang")
ARCHIVE_NAMES = _names(
    "archive, archives, archived, archiv, archivo, archivio, arquivo, archief, arkiv, архив, old, old mail, backup"
)

_KINDS = {
    **dict.fromkeys(HAM_NAMES, GOOD),
    **dict.fromkeys(JUNK_NAMES | SPAM_TO_LEARN, BAD),
    **dict.fromkeys(SENT_NAMES, SENT),
    **dict.fromkeys(DISCARDS_NAMES | UNDECIDED_NAMES, IGNORED),
}
# Archives are often dated: spam-2019, sent-mail-jan-2020. Others are just old: Junk-old.
_DATE = r"(?i)(?:[-_ ](?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec))?[-_ \d]*$"
_OLD = r"(?i)^old[-_ ]|[-_ ]old$"
# A sync tool that flattens the tree may put any character after it.
_GMAIL = r"(?i)\[(?:Gmail|Google ?Mail)\][\W_]*"
COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".lz4")
COMPRESSION_SUFFIX = f"(?:{'|'.join(map(re.escape, COMPRESSED))})?$"


class Meaning(NamedTuple):
    """What a folder is taken for, on disk or on a server."""

    kind: str
    role: str = ""

    def below(self, name: str, own_name: str, *, at_top: bool) -> "Meaning":
        """That of a folder in this one. It has the same kind, unless its name gives another."""
        if self.kind == IGNORED:
            return self
        name = f"[Gmail].{name}" if _is_gmail(own_name) else name
        kind, role = kind_by_name(name, at_top) or self.kind, role_by_name(name)
        return Meaning(kind, role if (kind, role) in ((GOOD, ALL_MAIL), (IGNORED, DISCARDS)) else "")

    def if_named(self, kind: str) -> "Meaning":
        """A folder that the user has named is what they say, though All Mail still repeats the others."""
        return self if self.kind == kind == GOOD else Meaning(kind)

    def if_matched(self, kind: str) -> "Meaning":
        """A glob of good folders does not make Junk good."""
        return self if kind == GOOD else Meaning(kind)


PLAIN = Meaning(GOOD)


def shown_name(file_name: str) -> str:
    """`[Gmail].Entwürfe` for `.[Gmail].Entw&APw-rfe`, and `Junk` for `Junk.mbox.gz`."""
    name = re.sub(r"(?i)(?:\.(?:mbox|mbx|sbd))?" + COMPRESSION_SUFFIX, "", file_name.lstrip("."), count=1)
    return from_utf7(name) or file_name


def from_utf7(name: str) -> str:
    """IMAP's encoding of folder names (RFC 3501 5.1.3). What only looks like it stays, as in R&Dev-old."""

    def decoded(run: re.Match[str]) -> str:
        with suppress(ValueError):
            data = binascii.a2b_base64((digits := run[1].replace(",", "/")) + "==")
            if binascii.b2a_base64(data).decode().rstrip("=\n") == digits:
                return data.decode("utf-16-be") or "&"
        return run[0]

    return re.sub(r"&([A-Za-z0-9+,]*)-", decoded, name)


def kind_by_name(name: str, at_top: bool = True) -> str | None:
    """Whatever lies in the trash is left out. Otherwise the last level with a meaning decides: `Junk.2019` is bad."""
    words = _words(name)
    kinds = [_KINDS[word] for word in words if word in _KINDS]
    if words and at_top and words[0] in DOUBTFUL_JUNK:
        kinds.insert(0, BAD)
    if words and _is_gmail(name) and words[0] in GMAIL_CHATS:
        return IGNORED
    return IGNORED if IGNORED in kinds else kinds[-1] if kinds else None


def role_by_name(name: str) -> str:
    """DISCARDS, which goes with an ignored folder; ALL_MAIL, which goes with a good one; or nothing."""
    words = _words(name)
    if DISCARDS_NAMES.intersection(words):
        return DISCARDS
    if not words or kind_by_name(name):
        return ""
    # In any language, the rest of Gmail's own folders are All Mail, Starred and Important. Each holds sent mail too.
    is_view = _is_gmail(name) or words[-1] in GMAIL_ALL | GMAIL_STARRED
    return ALL_MAIL if is_view else ""


def is_inbox(name: str) -> bool:
    return "." not in name and plain(name) in INBOX_NAMES


def levels(name: str) -> list[str]:
    """Without `[Gmail]`, nor the `INBOX` that some servers put before every folder."""
    found = [level for level in re.split(_GMAIL, name)[-1].split(".") if level]
    return found[1:] if found and is_inbox(found[0]) else found


def is_archive(name: str) -> bool:
    """Whether any level is dated, or is called an archive."""
    return any(re.search(r"(?:19|20)\d\d", level) for level in levels(name)) or any(
        plain(word) in ARCHIVE_NAMES for word in re.split(r"[\W_\d]+", name)
    )


def is_live_junk(name: str) -> bool:
    """Whether new spam belongs in a bad folder of this name, whose levels may also be parted by slashes."""
    words = levels(name.replace("/", "."))
    return len(words) == 1 and plain(words[0]) not in SPAM_TO_LEARN and not is_archive(name)


def is_doubtful_junk(name: str) -> bool:
    return JUNK_NAMES.isdisjoint(map(plain, levels(name.replace("/", "."))))


def new_junk_names() -> Iterator[str]:
    """To be tried in turn: the user may keep other mail under the first."""
    return chain(("Junk", "Spam"), (f"Junk-{number}" for number in count(2)))


def _is_gmail(name: str) -> bool:
    """Whether it is, or lies in, the level that holds Gmail's own folders."""
    return bool(re.search(_GMAIL, name))


def _words(name: str) -> list[str]:
    return [plain(re.sub(_OLD, "", re.sub(_DATE, "", level))) for level in levels(name)]
