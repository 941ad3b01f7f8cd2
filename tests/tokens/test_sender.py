import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from publicsuffixlist import PSLFILE, PublicSuffixList

from buryspam.message.mime import parse
from buryspam.store.cache import pack, unpack
from buryspam.tokens.sender import Sender, organisation, sender_of, sender_terms
from support import message, tokens_of

ARRIVAL = "Received: from claim (out.relay.example [198.51.100.7])\n\tby mx.example.net (Postfix); 1 Jan 2027 00:00\n"


def sender(extra="", author="Ann Lee <ann@mail.example.org>"):
    return sender_of(parse(message("hello", sender=author, extra=extra)))


def results(*values):
    return "".join(f"Authentication-Results: {value}\n" for value in values)


def test_organisation_is_what_the_whole_suffix_list_gives():
    whole = PublicSuffixList()
    with open(PSLFILE, encoding="utf-8") as file:
        rules = [line.strip() for line in file if line.strip() and not line.startswith("//")]
    odd = [rule for rule in rules if rule[0] in "*!" or not rule.isascii()]
    for rule in [*rules[::10], *odd]:
        host = ("a.b." + rule.replace("*", "c").lstrip("!")).encode("idna").decode()
        assert organisation(host) == whole.privatesuffix(host)
    assert list(map(organisation, ["Ann@Mail.Example.co.uk.", "192.0.2.1", "localhost"])) == [
        *("example.co.uk", "192.0.2.1", "localhost")
    ]


@pytest.mark.parametrize(
    ("fields", "proof"),
    [
        ("", "unproven"),
        (results("mx; dmarc=pass header.from=mail.example.org"), "proven"),
        (results("mx; dmarc=pass header.from=other.example"), "unproven"),
        (results("mx; spf=pass smtp.mailfrom=b@bounces.example.org"), "proven"),
        (results("mx; dkim=pass header.i=@example.org"), "proven"),
        (results("mx; spf=pass smtp.mailfrom=other.example; dkim=pass header.d=other.example"), "unproven"),
        (results("mx; spf=fail; dkim=none"), "failed"),
        (results("mx; spf=softfail smtp.mailfrom=x; dkim=fail"), "failed"),
        (results("mx; spf=fail; dkim=pass header.d=other.example"), "failed"),
        (results("mx; spf=fail; dkim=fail header.d=list; dkim=pass header.d=example.org"), "proven"),
        (results("mx; spf=pass; dkim=fail"), "unproven"),
        (results("mx;\n dmarc=fail (p=none)"), "failed"),
        (results("mx; dkim=none", "MX/4F2A1; DMARC = Fail", "mx; spf=pass"), "failed"),
        (results("mx; dmarc=pass", "other; dmarc=pass", "mx 1; dmarc=fail"), "failed"),
        (results('(ours) "mx"; dkim=fail reason="bad; dmarc=pass"', "mx; spf=fail"), "failed"),
        (results("spf=fail (sender IP is 192.0.2.1); dkim=none; dmarc=fail action=none"), "failed"),
        (results("mx; dmarc=pass", "other; dmarc=fail"), "proven"),
        (results("mx; dkim=none", "other; dmarc=pass"), "unproven"),
        (results("mx; arc=pass (i=1 (old) dmarc=fail); dmarc=pass"), "proven"),
        (results("bimi.icloud.com; bimi=skipped", "dmarc.icloud.com; dmarc=fail"), "failed"),
        ("Received-SPF: Fail (mailfrom) envelope-from=ann@example.org\n", "failed"),
        ("Received-SPF: Pass (mailfrom) identity=mailfrom; envelope-from=ann@example.org;\n", "proven"),
        ("Received-SPF: Pass (helo) identity=helo; helo=other.example; envelope-from=ann@example.org;\n", "unproven"),
        ("Return-Path: <ann@example.org>\n" + results("mx; spf=pass smtp.helo=other.example"), "unproven"),
        (results("mx; spf=fail") + ARRIVAL + results("mx; spf=pass smtp.mailfrom=example.org"), "failed"),
        (results("mx; dmarc=pass") + "From: crook@other.example\n", "failed"),
    ],
)
def test_proof_is_read_from_the_results_of_the_users_server(fields, proof):
    assert (sender(fields).proof, sender(fields).witness) == (proof, "")


def test_results_that_a_sender_could_have_written_name_their_witness():
    found = sender("Received-SPF: fail\n" + ARRIVAL + results("mx.example.net; dkim=pass header.d=example.org"))
    assert (found.proof, found.witness, found.proof_without_witness) == ("proven", "example.net", "failed")


@pytest.mark.parametrize(
    ("received", "relay"),
    [
        ("from bank.example (out.relay.example [198.51.100.7]) by mx (Postfix)", "relay.example"),
        ("from bank.example (unknown [198.51.100.7]) by mx (Postfix)", "198.51.100"),
        ("from [127.0.0.1] (unknown [IPv6:2001:db8:1:2::3]) by mx (Postfix)", "2001:db8:1"),
        ("from out.relay.example ([198.51.100.7] helo=bank.example) by mx with esmtp (Exim 4.96)", "relay.example"),
        ("from [198.51.100.7] (helo=[127.0.0.1]) by mx with esmtp (Exim 4.96)", "198.51.100"),
        ("from bank.example (198.51.100.7) by mx with Microsoft SMTP Server", "198.51.100"),
    ],
)
def test_route_is_the_first_hop_from_outside_and_never_the_name_that_it_claimed(received, relay):
    local = "Received: from mx by mx with LMTP\nReceived: from localhost (localhost [127.0.0.1]) by mx\n"
    found = sender(f"Return-Path: <b@x.shop.example>\n{local}Received: {received}\n{ARRIVAL}")
    assert found.route == f"{relay}/shop.example"


SIGNED = "dkim=pass header.d=example.org header.i=@example.org header.b=Ab1+c/2d"
SERVERS = {
    "Gmail": """Received: by 2002:a05:7010:1c8d:b0:3e1 with SMTP id q13;
Received: from out.relay.example (out.relay.example. [198.51.100.7])
        by mx.google.com with ESMTPS id d9 for <me@example.net> (version=TLS1_3 bits=256/256);
Received-SPF: {spf} (google.com: domain of b@example.org designates 198.51.100.7) client-ip=198.51.100.7;
Authentication-Results: mx.google.com;
       {dkim}; spf={spf} (google.com: domain of b@example.org designates 198.51.100.7) smtp.mailfrom=b@example.org
""",
    "Microsoft": """Received: from AM9P1.PROD.OUTLOOK.COM (2603:10a6:20b:21d::9) by DB8P1.PROD.OUTLOOK.COM with HTTPS;
Authentication-Results: spf={spf} (sender IP is 198.51.100.7)
 smtp.mailfrom=example.org; {dkim};dmarc=none action=none header.from=mail.example.org;compauth=pass reason=109
Received: from out.relay.example (198.51.100.7) by AM4.mail.protection.outlook.com (10.167.16.1) with Microsoft SMTP
""",
    "iCloud": """Received: from p00-mta.example by p12-mailgateway (mailgateway 2501B) with SMTP id 8f
Received: from out.relay.example (out.relay.example [198.51.100.7]) by p00-icloudmta-smtpin (Postfix) with ESMTPS
Authentication-Results: bimi.icloud.com; bimi=skipped reason="insufficient dmarc"
Authentication-Results: dmarc.icloud.com; dmarc=none header.from=mail.example.org
Authentication-Results: dkim-verifier.icloud.com; {dkim}
Authentication-Results: spf.icloud.com; spf={spf} (spf.icloud.com: domain of b@example.org) smtp.mailfrom=b@example.org
""",
    "Exim": """Authentication-Results: mx.example.net;
\tiprev=pass (out.relay.example) smtp.remote-ip=198.51.100.7;
\tspf={spf} smtp.mailfrom=example.org;
\t{dkim}
Received: from out.relay.example ([198.51.100.7]:41234) by mx.example.net with esmtps (TLS1.3) (Exim 4.96)
""",
    "OpenSMTPD": """Authentication-Results: mx.example.net;
\t{dkim};
\tspf={spf} (mx.example.net: domain of b@example.org) smtp.mailfrom="b=x@example.org"
Received: from claim (out.relay.example [198.51.100.7]) by mx.example.net (OpenSMTPD) with ESMTPS id 3f (TLSv1.3)
""",
}


@pytest.mark.parametrize("server", SERVERS)
@pytest.mark.parametrize(
    ("spf", "dkim", "proof"),
    [("pass", "dkim=none", "proven"), ("fail", SIGNED, "proven"), ("fail", "dkim=none", "failed")],
    ids=["direct", "forwarded", "forged"],
)
def test_results_are_read_as_each_server_writes_them(server, spf, dkim, proof):
    assert sender("Return-Path: <b@example.org>\n" + SERVERS[server].format(spf=spf, dkim=dkim)).proof == proof


@pytest.mark.parametrize("author", ["", "Ann", "<>", "ann@"])
def test_missing_or_malformed_from_proves_nothing(author):
    tokens = tokens_of(message("hello", sender=author, extra=results("mx; dmarc=pass")))
    assert (Sender.from_facts(tokens.facts).proof, sender_terms(tokens)) == ("unproven", [])


def test_facts_are_packed_but_are_no_words_and_earlier_releases_packed_none():
    tokens = tokens_of(message("hello", sender="=?utf-8?q?Zo=C3=AB_Lee?= <zoe_l@example.org>"))
    assert Sender.from_facts(unpack(pack(tokens)).facts)[:4] == (
        "zoe_l@example.org",
        "Zoë Lee",
        "example.org",
        "unproven",
    )
    assert set(tokens.facts).isdisjoint(tokens.all())
    assert Sender.from_facts(unpack(zlib.compress(b"a\nb\nc\n0\n0\n0")).facts) == Sender()


PIECES = [*'()"<>[]\\;=@. \t\x85\xa0', "from ", " by ", "spf=pass", "dkim=pass", "header.d=", "xn--", "a@b.c", "(exim "]
FIELDS = ["From", "Received", "Authentication-Results", "Received-SPF", "Return-Path", "Reply-To", "References"]


@given(st.lists(st.tuples(st.sampled_from(FIELDS), st.lists(st.sampled_from(PIECES)).map("".join))))
def test_any_header_gives_facts_that_survive_packing(fields):
    tokens = tokens_of(message("hello", extra="".join(f"{name}: {value}\n" for name, value in fields)))
    assert sender_terms(unpack(pack(tokens))) == sender_terms(tokens)
    assert unpack(pack(tokens)).facts == tokens.facts
