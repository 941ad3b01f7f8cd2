import pytest

from buryspam.message.limits import Budget
from buryspam.message.markup.pages import read_page, read_unstyled
from hostile_html import PAGES


def read(markup):
    budget = Budget()
    return read_page(markup, budget), budget.passed


@pytest.mark.parametrize(
    "name",
    ["distinct attributes", "formatting behind quotes", "text joined past other text", "many rules that match"],
)
def test_costly_page_names_its_limit_and_loses_no_words_or_links(name):
    page, passed = read(f"<p>lantern</p>{PAGES[name]()}<p><a href='//a.example/?b&amp;c'>harb&#111;ur</a>")
    assert passed == {"html"}
    assert page.text.startswith("lantern\n")
    assert page.text.endswith("\nharbour")
    assert page.links == ["//a.example/?b&c"]
    assert page.has_hidden_text


def test_costly_page_leaves_time_for_the_next():
    budget = Budget()
    read_page(PAGES["formatting left open"](), budget)
    assert read_page("<p>yes<p hidden>no", budget).text == "yes"


def test_long_newsletter_is_within_the_limits():
    rules = "".join(f".row{number} td {{ padding: {number}px; color: #333 }}" for number in range(200))
    row = '<tr class="row{0}"><td style="font-size:14px"><a href="//a/{0}"><b>item</b></a><i hidden>no</i></td></tr>'
    page, passed = read(f"<style>{rules}</style><table>{''.join(map(row.format, range(900)))}</table>")
    assert (page.text.split(), passed) == (["item"] * 900, set())


@pytest.mark.parametrize(
    "markup",
    [
        "<style><!--</style> lantern",
        "<xmp><!--</xmp> lantern",
        "<p title='<!--'> lantern",
        "<p title='<style>'> lantern",
        "<!-- <script> --> lantern",
        "<svg><style><p> lantern",
        "<svg><title></svg> lantern",
        "<svg><title/><text> lantern </text></svg>",
        "<svg><text><![CDATA[ lantern ]]></text></svg>",
        "<svg><p><style><!--</style> lantern",
    ],
)
def test_cost_is_no_way_to_keep_shown_words_from_the_filter(markup):
    assert "lantern" in read(markup)[0].text.split()
    assert "lantern" in read_unstyled(markup).text.split()


def test_style_sheets_and_scripts_give_no_words_past_a_limit():
    assert read_unstyled("<style><!-- p { top: 0 } --></style><SCRIPT>no</script>yes").text == "yes"
