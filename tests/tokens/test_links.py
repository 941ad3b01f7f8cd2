import pytest

from support import message, tokens_of

ESCAPED = "https%3A%2F%2Fpills.example%2Fbuy"
DISGUISED = {
    "HTTP://Pills.Example./x": "pills.example",
    "http://bank.example@pills.example:80/": "pills.example",
    "http://pills.example\\@bank.example/": "pills.example",
    "http://%70ills.example": "pills.example",
    "https:pills.example": "pills.example",
    "https:/pills.example": "pills.example",
    "https:///pills.example": "pills.example",
    "https:\\\\pills.example": "pills.example",
    "http://ｐｉｌｌｓ。example": "pills.example",
    "http://pi\u200blls.example": "pills.example",
    "http://3221225991/": "192.0.2.7",
    "http://0xC0000207/": "192.0.2.7",
    "http://0300.0.02.0x7/": "192.0.2.7",
    "http://192.0.519:8080/": "192.0.2.7",
    "http://[2001:DB8:0::7]/": "[2001:db8::7]",
    "https://BÜCHER.example/": "xn--bcher-kva.example",
    "https://b%C3%BCcher.example/": "xn--bcher-kva.example",
    "https://пример.рф/": "xn--e1afmkfd.xn--p1ai",
    "https://i❤.example/": "xn--i-7iq.example",
}
WRAPPED = [
    f"https://nam12.safelinks.protection.outlook.com/?url={ESCAPED}&data=05",
    f"https://gcc02.safelinks.protection.outlook.com/ap/w-59584e83/?data=05&URL={ESCAPED}",
    "https://urldefense.proofpoint.com/v1/url?u=https://pills.example/buy&k=1",
    "https://urldefense.proofpoint.com/v2/url?u=https-3A__pills.example_buy&d=Dw",
    "https://urldefense.com/v3/__https://pills.example/buy__;!!Ab$",
    "https://urldefense.us/v3/__https:/pills.example__;!!Ab$",
    f"https://linkprotect.cudasvc.com/url?a={ESCAPED}&c=E",
    f"https://secure-web.cisco.com/1aB_c-d/{ESCAPED}",
    "https://protect-eu.mimecast.com/s/AbC?domain=pills.example",
    "https://eu-west-1.protection.sophos.com?d=pills.example&u=aHR0cHM6Ly9waWxscy5leGFtcGxlL2J1eQ==",
    "https://protect.checkpoint.com/v2/r01/___https://pills.example/buy___.YzJ1",
    f"https://scanmail.trustwave.com/?c=1&u={ESCAPED}",
    "https://safe.menlosecurity.com/https://pills.example/buy",
    "https://eur01.safelinks.protection.outlook.com/?url=https%3A%2F%2Furldefense.com%2Fv3%2F__https%3A%2F%2Fpills.example__%3B",
]


def link_marks(raw):
    return [mark for mark in tokens_of(raw).marks if mark.startswith(("url:", "mark:misleading-link"))]


def marks_of_page(page):
    return link_marks(f"Content-Type: text/html; charset=utf-8\n\n{page}".encode())


@pytest.mark.parametrize(("link", "host"), [*DISGUISED.items(), *((link, "pills.example") for link in WRAPPED)])
def test_link_gives_the_host_that_a_browser_would_reach(link, host):
    assert marks_of_page(f'<a href="{link}">here</a>') == [f"url:{host}"]
    assert link_marks(message(f"See {link} now")) == [f"url:{host}"]


@pytest.mark.parametrize("target", ["//pills.example", "h&#116;tp:&#47;/pills.\nexample", " \thttp://pills.example"])
def test_target_is_tidied_as_a_browser_tidies_it(target):
    assert marks_of_page(f'<a href="{target}">here</a>') == ["url:pills.example"]


@pytest.mark.parametrize(
    ("link", "host"),
    [
        (f"https://www.google.com/url?q={ESCAPED}&sa=D", "www.google.com"),
        ("https://www.google.com/amp/s/pills.example/buy", "www.google.com"),
        ("https://pills-example.translate.goog/buy", "pills-example.translate.goog"),
        ("https://www.bing.com/ck/a?p=1&u=a1aHR0cHM6Ly9waWxscy5leGFtcGxlL2J1eQ", "www.bing.com"),
        ("https://r.track.example/L0/https:%2F%2Fpills.example%2Fbuy/1", "r.track.example"),
        (
            f"https://safelinks.protection.outlook.com.evil.example/?url={ESCAPED}",
            "safelinks.protection.outlook.com.evil.example",
        ),
    ],
)
def test_redirector_of_the_senders_choice_gives_both_hosts(link, host):
    assert marks_of_page(f'<a href="{link}">here</a>') == [f"url:{host}", "url:pills.example"]


@pytest.mark.parametrize(
    "text",
    ["https://bank.example/", "www.bank.example", "bank.example", "https://<b>bank</b>.example", "\u202eelpmaxe.knab"],
)
def test_host_that_an_anchor_only_names_is_no_link_but_a_mismatch(text):
    assert marks_of_page(f'<a href="https://pills.example">{text}</a>') == ["url:pills.example", "mark:misleading-link"]


@pytest.mark.parametrize("text", ["https://www.pills.example/", "pills.example", "bill.pdf", "Buy now. Or later."])
def test_honest_anchor_is_no_mismatch_even_when_wrapped(text):
    assert marks_of_page(f'<a href="{WRAPPED[0]}">{text}</a>') == ["url:pills.example"]


def test_link_in_the_text_of_a_page_counts_beside_its_anchors_and_images():
    page = '<img src="http://a.example/x"> visit http://b.example <a href="http://c.example">http://c.example</a>'
    assert sorted(marks_of_page(page)) == ["url:a.example", "url:b.example", "url:c.example"]


def test_host_written_without_a_scheme_is_a_link():
    marks = link_marks(message("WWW.A.EXAMPLE <www.b.example> http://www.c.example"))
    assert marks == ["url:www.a.example", "url:www.b.example", "url:www.c.example"]


@pytest.mark.parametrize("after", [".", ", and", "’s", "👍", "をご覧ください"])
def test_sentence_after_a_link_is_no_part_of_its_host(after):
    assert link_marks(message(f"http://pills.example{after}")) == ["url:pills.example"]


def test_each_top_level_domain_counts_once():
    marks = tokens_of(message("http://a.test http://b.test http://c.example http://192.0.2.7 http://localhost")).marks
    assert [mark for mark in marks if mark.startswith("tld:")] == ["tld:example", "tld:test"]
