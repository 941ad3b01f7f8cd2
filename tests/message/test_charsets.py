import subprocess
import sys

import pytest

from buryspam.message.charsets import decode_text
from buryspam.message.mime import parse
from support import CHECKOUT

RUSSIAN = "Здравствуйте, мы предлагаем большие скидки на доставку товаров по всей стране."
GREEK = "Καλημέρα, σας στέλνουμε τον νέο κατάλογο με τις προσφορές του καταστήματος για αυτόν τον μήνα."
HEBREW = "שלום, אנחנו שולחים לך את הקטלוג החדש עם המבצעים של החנות לחודש הזה."
POLISH = (
    "Dzień dobry, przesyłamy ofertę na książki. Proszę o odpowiedź, jeśli są Państwo zainteresowani, może już dziś."
)
CZECH = "Dobrý den, posíláme vám přehled nových výrobků. Těšíme se na vaši odpověď a přejeme příjemný večer."
TURKISH = "Merhaba, bu ayın kampanyalarını ve yeni ürünlerimizi aşağıda bulabilirsiniz. Sağlıklı günler, teşekkürler."
FRENCH = "Voilà, le café est prêt et la crème brûlée aussi. À très bientôt, chère amie."
GERMAN = "Grüße aus Köln, wir wünschen schöne Tage."
CHINESE = "您好，我们公司可以提供各种发票，价格优惠，欢迎来电咨询。"
JAPANESE = "いつもお世話になっております。本日の会議の資料をお送りします。"
THAI = "สวัสดีครับ เราขอเสนอโปรโมชั่นพิเศษสำหรับลูกค้าทุกท่าน"


def decoded(text, charset, label):
    return decode_text(text.encode(charset), label)


@pytest.mark.parametrize(
    ("text", "charset"),
    [
        (RUSSIAN, "koi8-r"),
        (RUSSIAN, "cp1251"),
        (CHINESE, "gb18030"),
        (JAPANESE, "shift_jis"),
        (THAI, "cp874"),
        (FRENCH, "cp1252"),
    ],
)
@pytest.mark.parametrize("label", ["", "default_charset", "idna"])
def test_missing_or_unusable_label_is_worked_out(text, charset, label):
    assert decoded(text, charset, label) == text


SINGLE_BYTE_TEXTS = [
    *((RUSSIAN, charset) for charset in ("cp1251", "koi8-r", "iso-8859-5", "cp866")),
    *((GREEK, "iso-8859-7"), (HEBREW, "cp1255"), (POLISH, "iso-8859-2"), (POLISH, "cp1250"), (CZECH, "cp1250")),
    *((TURKISH, "cp1254"), (FRENCH, "cp1252"), (GERMAN, "cp1252"), (CHINESE, "gb18030")),
]


@pytest.mark.parametrize("label", ["", "us-ascii", "iso-8859-1", "koi8-r", "gb2312", "utf-16", "uft-8"])
def test_valid_utf8_outranks_the_label(label):
    assert decoded(GERMAN, "utf-8", label) == GERMAN


@pytest.mark.parametrize("charset", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "iso-2022-jp"])
def test_file_with_no_label_is_read_however_it_was_saved(charset):
    text = f"# {JAPANESE}\nmethod = blend\nthreshold = 0.95\ninbox = ~/Maildir\n"
    assert decoded(text, charset, "") == text


@pytest.mark.parametrize(
    ("text", "charset"),
    [
        *SINGLE_BYTE_TEXTS,
        (RUSSIAN.upper(), "koi8-r"),
        (RUSSIAN.upper(), "cp1251"),
        ("สวัสดี", "cp874"),
        ("Щука", "koi8-r"),
        ("Re: я", "cp1251"),
        ("From Gdańsk to München", "iso-8859-2"),
        ("Your Pаypаl аccount", "cp1251"),
        ("Søren, François, Íñigo, Jürgen and Þóra came, with ½ a cake and 3 m³ of tea.", "cp1252"),
        ("Góðan daginn, það er nýtt tilboð í búðinni þessa viku.", "cp1252"),
        ("Ačiū už laišką, rytoj atsiųsiu sąskaitą.", "iso-8859-13"),
        ("Għażiż ħabib, grazzi ħafna għaċ-ċans.", "iso-8859-3"),
        ("╔══════════════╗ menu ╚══════════════╝", "cp866"),
    ],
)
def test_right_label_is_believed(text, charset):
    assert decoded(text, charset, charset) == text


def test_high_byte_in_a_footer_does_not_spoil_iso_2022_jp():
    assert decode_text(JAPANESE.encode("iso-2022-jp") + b"\n\xa9 2026", "iso-2022-jp").startswith(JAPANESE)


def test_raw_bytes_in_a_field_are_in_the_charset_of_the_body():
    assert parse("Subject: Щука\nContent-Type: text/plain; charset=koi8-r\n\nx".encode("koi8-r")).subject == "Щука"


def test_plain_mail_is_read_without_loading_a_library():
    script = "import sys; from buryspam.message.mime import parse; parse(sys.stdin.buffer.read()); print(*sys.modules)"
    raw = f'Content-Type: text/plain;\n\tcharset="UTF-8"\n\n{GERMAN}'.encode()
    done = subprocess.run([sys.executable, "-c", script], input=raw, capture_output=True, cwd=CHECKOUT / "lib")
    assert "buryspam.message.mime" in (modules := done.stdout.decode().split())
    assert not {"chardet", "email", "webencodings"} & set(modules)


def test_guessing_is_bounded():
    assert parse(b"A: \xe0\xe1\n" * 200 + b"\nx").limits == ["charsets"]


def test_half_a_character_in_utf7_is_replaced():
    assert decode_text(b"a+2AA-b", "utf-7") == "a?b"
