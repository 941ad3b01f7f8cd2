import pytest
import tinycss2
from hypothesis import given
from hypothesis import strategies as st

from buryspam.message.limits import Budget
from buryspam.message.markup.css import parse_style
from buryspam.message.markup.pages import read_page
from support import message, tokens_of


def read(markup):
    return read_page(markup, Budget())


def made_of(*pieces):
    return st.lists(st.sampled_from(pieces), max_size=14).map("".join)


@pytest.mark.parametrize(
    "between",
    [
        "<!-- x -->",
        "<b></b>",
        "<wbr>",
        "<unknown>",
        "<span style='display:none'>q z</span>",
        "<span style='font-size:0'> qz </span>",
        "<span style='font-size:0'> </span>",
        "<span style='opacity:0'>qz</span>",
        "<font color=white>qz</font>",
        "<div style='display:none'>qz<p>qz</p></div>",
        "<span hidden><br></span>",
        "<br style='display:none'>",
        "<span style='position:absolute;left:-9999px'>qz</span>",
        "<span style='display:inline-block;width:0;overflow:hidden'>q z</span>",
        "<template><p>qz</template>",
        "<div style='display:inline'></div>",
    ],
)
def test_what_is_not_seen_splits_no_word(between):
    assert read(f"lan{between}tern").text == "lantern"


@pytest.mark.parametrize(
    "markup",
    [
        "one<br>two",
        "<section>one</section><section>two</section>",
        "<table><td>one<td>two</table>",
        "one<span style='display:block'>two</span>",
        "<div style='display:flex'><span>one</span><span>two</span></div>",
        "<a style='padding:0 9px'>one</a><a>two</a>",
        "one<span style='color:#fff'> x </span>two",
        "<div style='font-size:0'><b style='font-size:9px;display:inline-block;width:50%'>one</b> <font size=2>two",
        "<div style='font-size:0'><div style='display:inline-block;font-size:9px'>one</div><font size=2>two",
        "<svg><text>one</text><text>two</text></svg>",
    ],
)
def test_words_that_stand_apart_are_not_joined(markup):
    assert read(markup).text.split() == ["one", "two"]


def test_blocks_and_preformatted_lines_become_lines():
    assert read("<p>one\n two</p><p></p><pre>&gt; three\n&gt; four</pre>").text == "one two\n> three\n> four"


def test_newsletter_loses_only_its_preheader():
    page = read("""<!doctype html><style>.phone { display: none; max-height: 0; overflow: hidden }
        @media (max-width: 480px) { .phone { display: block !important; max-height: none !important }
        .desk { display: none } }</style>
        <body bgcolor="#f4f4f4"><div style="display:none;font-size:1px;color:#f4f4f4">preheader</div>
        <table><td style="font-size:0"><div style="font-size:14px"><p class=desk>wide</p><p class=phone>narrow</p>
        <a href="https://a.example" style="color:#fff;background:rgb(0, 64, 128)">button</a></div></table>""")
    assert page.text.split() == ["wide", "narrow", "button"]


@pytest.mark.parametrize(
    ("markup", "is_marked"),
    [("<p>a<p hidden>b", True), ("<p>a<p hidden>&nbsp;&zwnj;", False), ("<td style='font-size:0'> <img>", False)],
)
def test_only_hidden_letters_and_digits_give_the_mark(markup, is_marked):
    tokens = tokens_of(message(markup, extra="Content-Type: text/html\n"))
    assert ("mark:hidden-text" in tokens.all()) == is_marked


@pytest.mark.parametrize(
    "markup", ["<bdo dir=rtl>nretnal</bdo>", "<span style='direction:rtl;unicode-bidi:bidi-override'>nretnal</span>"]
)
def test_text_reversed_by_markup_is_read_as_shown(markup):
    assert tokens_of(message(markup, extra="Content-Type: text/html\n")).body == ["lantern"]


def test_links_are_gathered_and_anchors_keep_their_visible_text():
    page = read("""<meta http-equiv=Refresh content="0; URL='//a.example'"><body background=//b.example>
        <a HREF="//c.example/?x&amp;y">bank<i hidden>x</i>.<b>example</b></a><a name=top>top</a>
        <form action=//d.example><img hidden src=//e.example><!-- <a href=//f.example> -->""")
    assert page.links == ["//a.example", "//b.example", "//c.example/?x&y", "//d.example", "//e.example"]
    assert page.anchors == [("//c.example/?x&y", "bank.example")]


def test_base_gives_the_host_of_relative_links():
    page = read("<base href='http://a.example/x/'><a href=y>z</a><img src='http://b.example'>")
    assert page.links == ["http://a.example/x/", "y", "http://b.example"]


@pytest.mark.parametrize(
    "markup",
    [
        '<?xml version="1.0"?><html><head><title/><script src="x"/></head><body><![CDATA[lantern]]></body></html>',
        '<svg xmlns="http://www.w3.org/2000/svg"><title>no</title><text><![CDATA[lan]]><tspan>tern</tspan></text></svg>',
        '<svg><foreignObject><p style="color:red">lantern<p hidden>no</foreignObject></svg>',
    ],
)
def test_xhtml_and_svg_are_read(markup):
    assert read(markup).text == "lantern"


@given(made_of("display:none", "display:block", "!important", "url(", "/*", "*/", "x:", *";;; \"'()\\é"))
def test_text_is_hidden_only_if_tinycss2_reads_the_style_so(text):
    displays = [
        (each.important, tinycss2.serialize(each.value).strip())
        for each in tinycss2.parse_blocks_contents(tinycss2.parse_component_value_list(text, skip_comments=True))
        if each.type == "declaration" and each.name == "display"
    ]
    valid = sorted((each for each in displays if each[1] in ("none", "block")), key=lambda each: each[0])
    style = parse_style(text)
    if (style.normal | style.important).get("display") == "none":
        assert valid[-1][1] == "none"


@given(
    made_of(
        *("one", "two", " ", "&amp;", "< ", "<p>", "</p>", "<b hidden>", "</b>", "<a href='<p>'>", "</a>", "<table>"),
        *("<td>", "</table>", "<!--", "-->", "<style>", "p{opacity:0}", "</style>", "<textarea>", "</textarea>"),
    )
)
def test_confined_page_is_read_as_any_other_is(markup):
    assert read("<html title='>'>" + " " * 40_000 + markup) == read(markup)
