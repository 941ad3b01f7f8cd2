"""What a folder's name says about the mail in it."""

import binascii
import re
import unicodedata

from . import BAD, GOOD, IGNORED, SENT

_NAMES = {
    GOOD: "ham, not spam, non-spam, no spam, not junk, learn ham, false positive, false positives",
    BAD: """junk, junk e-mail, junk mail, spam, spams, spam mail, spambox, bulk, bulk mail, caughtspam, probably spam,
        almost certainly spam, learn spam, missed spam, spamverdacht, unerwünscht, indésirables, courrier indésirable,
        éléments indésirables, pourriel, pourriels, correo no deseado, no deseado, correo basura, posta indesiderata,
        indesiderata, lixo eletrônico, lixo eletrónico, lixo electrónico, ongewenste e-mail, ongewenst, skräppost,
        søppelpost, uønsket e-post, uønsket post, uønsket mail, roskaposti, wiadomości-śmieci, niechciane,
        nevyžádaná pošta, levélszemét, gereksiz e-posta, önemsiz, istenmeyen, спам, нежелательная почта,
        небажана пошта, ανεπιθύμητα, דואר זבל, 迷惑メール, 垃圾邮件, 垃圾郵件, 스팸, 스팸함, 스팸편지함, 정크 메일""",
    SENT: """sent, sent items, sent mail, sent messages, gesendet, gesendete elemente, gesendete objekte, envoyés,
        éléments envoyés, messages envoyés, enviados, enviadas, elementos enviados, itens enviados, inviata, inviati,
        posta inviata, verzonden, verzonden items, skickat, sendt, lähetetyt, wysłane, elementy wysłane, odeslané,
        odeslaná pošta, отправленные, надіслані, 送信済み, 送信済みアイテム, 已发送, 已发送邮件, 寄件備份,
        보낸편지함""",
    IGNORED: """trash, bin, deleted, deleted items, deleted messages, expunged, drafts, draft, postponed,
        postponed-msgs, templates, outbox, unsent messages, unsure, all mail, papierkorb, gelöschte elemente,
        gelöschte objekte, entwürfe, postausgang, alle nachrichten, corbeille, éléments supprimés, brouillons,
        tous les messages, papelera, elementos eliminados, borradores, cestino, posta eliminata, bozze, lixeira,
        itens excluídos, rascunhos, prullenbak, verwijderde items, concepten, papperskorg, papperskorgen, utkast,
        papirkurv, kladder, roskakori, luonnokset, kosz, robocze, wersje robocze, koš, koncepty, корзина, удаленные,
        черновики, вся почта, ゴミ箱, ごみ箱, 下書き, 已删除, 已删除邮件, 草稿, 草稿箱, 휴지통, 임시보관함""",
}
# Archives are often dated: spam-2019, sent-mail-jan-2020.
_DATE = r"(?i)(?:[-_ ](?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec))?[-_ \d]*$"
COMPRESSION_SUFFIX = r"(?:\.(?:gz|bz2|xz))?$"


def _plain(name: str) -> str:
    """Without case, accents or punctuation, so that `Junk E-mail` is `junk_email`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


_KINDS = {_plain(name): kind for kind, names in _NAMES.items() for name in names.split(",")}


def shown_name(file_name: str) -> str:
    """`[Gmail].Entwürfe` for `.[Gmail].Entw&APw-rfe`, and `Junk` for `Junk.mbox.gz`."""
    name = re.sub(r"(?i)(?:\.(?:mbox|mbx|sbd))?" + COMPRESSION_SUFFIX, "", file_name.lstrip("."), count=1)
    return re.sub(r"&([A-Za-z0-9+,]*)-", _from_modified_utf7, name) or file_name


def kind_by_name(name: str) -> str | None:
    """Whatever lies in the trash is left out. Otherwise the last level with a meaning decides: `Junk.2019` is bad."""
    kinds = [kind for level in name.split(".") if (kind := _KINDS.get(_plain(re.sub(_DATE, "", level))))]
    return IGNORED if IGNORED in kinds else kinds[-1] if kinds else None


def _from_modified_utf7(run: re.Match[str]) -> str:
    """IMAP's encoding of folder names (RFC 3501 5.1.3)."""
    try:
        return binascii.a2b_base64(run[1].replace(",", "/") + "==").decode("utf-16-be") or "&"
    except ValueError:
        return run[0]
