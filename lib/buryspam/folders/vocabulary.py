"""What mail programs and providers call their standard folders, in the languages that they are most used in."""

import unicodedata


def plain(name: str) -> str:
    """Without case, accents or punctuation, so that `Junk E-mail` is `junk_email`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def _names(text: str) -> frozenset[str]:
    return frozenset(map(plain, text.split(",")))


INBOX = _names(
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

HAM = _names("ham, not spam, non-spam, no spam, not junk, learn ham, false positive, false positives")
JUNK = GMAIL_SPAM | _names(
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
SENT = GMAIL_SENT | _names(
    """sent items, sent messages, gesendete elemente, gesendete objekte, éléments envoyés, elementos enviados,
    itens enviados, inviata, verzonden items, elementy wysłane, 送信済みアイテム, 已发送邮件"""
)
DISCARDS = GMAIL_DISCARDS | _names(
    """deleted, deleted items, deleted messages, expunged, postponed, postponed-msgs, gelöscht, gelöschte elemente,
    gelöschte objekte, éléments supprimés, elementos eliminados, posta eliminata, itens excluídos, verwijderde items,
    papperskorg, robocze, удаленные, ごみ箱, 已删除, 草稿箱"""
)
UNDECIDED = _names("templates, outbox, unsent messages, unsure, postausgang")
ARCHIVE = _names(
    "archive, archives, archived, archiv, archivo, archivio, arquivo, archief, arkiv, архив, old, old mail, backup"
)
