"""Chromium is the judge: a word is visible if putting its letters in another order changes the picture."""

import io

import pytest
from PIL import Image, ImageChops
from playwright.sync_api import sync_playwright

from buryspam.message.limits import Budget
from buryspam.message.markup.pages import read_page
from support import program

pytestmark = pytest.mark.slow

SCREENS = [(1280, 720, "light"), (375, 667, "light"), (375, 667, "dark")]
NOTICED = 16  # Of 255, in any channel.
WORD = "lantern"
NO_HOSTS = "--host-resolver-rules=MAP * ~NOTFOUND"


def styled(*styles, tag="div"):
    return [f'<{tag} style="{style}">WORD</{tag}>' for style in styles]


def nested(*pairs):
    return [f'<div style="{outer}"><p style="{inner}">WORD</p></div>' for outer, inner in pairs]


def ruled(*sheets):
    body = '<div id="box" class="outer"><p>first</p><p class="a b" lang="en" title="x, y">WORD</p></div>'
    return [f"<style>{sheet}</style>{body}" for sheet in sheets]


HIDDEN = [
    *styled("display:none", "DISPLAY : NONE", "display:block;display:none", "display:none!important;display:block"),
    *styled("display:none ! IMPORTANT", "display:/* x */none", "/* ; */display:none", r"d\69splay:n\6f ne"),
    *styled("display&#58;none", "display:none;display:nonsense", "display:none;display:", "display:\n\tnone"),
    *styled("font-family:'a;b';display:none", "font-family:宋体;display:none", ";;display:none"),
    *styled("display:none;/*", "display:none;font-family:'a", "display:none;/* display:block */"),
    *styled("visibility:hidden", "visibility:collapse"),
    *styled("font-size:0", "font-size:0px", "font-size:0.0pt", "font-size:0%", "font-size:0em", "font-size:.0rem"),
    *styled("font:0/0 a", "font:bold 0px Arial", "font-size:0;font-size:-3px"),
    *styled("font-size:+0e3px", "font-size:0vw"),
    *styled("opacity:0", "opacity:0.0", "opacity:0%", "opacity:.01", "opacity:-1"),
    *styled("color:#fff", "color:#FFFFFF", "color:white", "color:#fefefe", "color:rgb(255,255,255)", "color:snow"),
    *styled("color:rgb(100% 100% 100%)", "color:hsl(0,0%,100%)", "color:transparent", "color:rgba(0,0,0,0)"),
    *styled("color:#0000", "color:#00000000", "color:hwb(0 100% 0%)"),
    *styled("color:navy;background:#000080", "background-color:black"),
    *styled("color:#123456;background:#123456 none repeat 0 0"),
    *styled("color:#fff;background:transparent"),
    *styled("color:#fff;text-shadow:none", "color:#fff;background-image:none"),
    *styled("height:0;overflow:hidden", "max-height:0px;overflow:hidden", "width:0;overflow:hidden"),
    *styled("max-width:0;overflow:hidden", "height:0;overflow-y:hidden", "height:0;overflow:auto"),
    *styled("height:1px;width:1px;overflow:hidden", "height:0;overflow:clip", "height:0%;width:0%;overflow:hidden"),
    *styled("display:inline-block;width:0;overflow:hidden", "float:left;height:0;overflow:hidden", tag="span"),
    *styled("position:absolute;left:-9999px", "position:absolute;top:-999px", "position:fixed;left:-100vw"),
    *styled("position:relative;left:-200em"),
    *styled("position:absolute;left:-100%"),
    *styled("margin-left:-9999px", "margin:-2000px 0 0", "text-indent:-9999px"),
    *styled("transform:scale(0)", "transform:scaleY(0)"),
    *nested(("display:none", "display:block"), ("opacity:0", "opacity:1"), ("opacity:.1", "opacity:.1")),
    *nested(("font-size:0", ""), ("font-size:0", "font-size:2em"), ("font-size:0", "font-size:150%")),
    *nested(("font-size:0", "font-size:inherit"), ("visibility:hidden", "")),
    *nested(("background:#036", "color:#036"), ("color:#036", "background:#036"), ("color:#fff", "color:inherit")),
    *nested(("height:0;overflow:hidden", "height:50px")),
    *ruled(".a{display:none}", "p{font-size:0}", "#box{opacity:0}", "*{color:#fff}", "body{visibility:hidden}"),
    *ruled("p.a.b{display:none}", ".outer .a{display:none}", "div>p{display:none}", "p + p{display:none}"),
    *ruled(".x , .a{display:none}", "[lang=en]{display:none}"),
    *ruled("p:last-child{display:none}"),
    *ruled(".A{display:none}", r".\61 {display:none}"),
    *ruled(".a{display:block}.a{display:none}", "#box p{display:none}.a.b{display:block}", "P{DISPLAY:NONE}"),
    *ruled("p{display:none!important}#box .a{display:block}"),
    *ruled("<!-- .a{display:none} -->", "/* } */.a{/* { */display:none}", ".a{display:none"),
    *ruled("@import url(x;y);.a{display:none}", '@charset "utf-8";.a{display:none}', '.x{content:"}"}.a{display:none}'),
    *ruled("@font-face{font-family:x}.a{display:none}", ".a{display:none}.a:hover{display:block}"),
    *ruled("@media screen{.a{display:none}}"),
    *ruled("@media not print{.a{display:none}}"),
    *ruled(".a::before,.a{display:none}", ".outer{background:#036}.a{color:#036}", "a:link,a:visited,.a{display:none}"),
    *ruled(r"@\6d edia screen{.a{display:none}}", "html{font-size:0}"),
    r'<style>.sm\:w-1\/2{display:none}</style><p class="sm:w-1/2">WORD</p>',
    '<p class="a">WORD</p><style>.a{display:none}</style>',
    '<style>p{display:none!important}</style><p style="display:block">WORD</p>',
    '<style media="screen" type="TEXT/CSS">p{display:none}</style><p>WORD</p>',
    '<p style="display:none" style="display:block">WORD</p>',
    '<p style="display:none">WORD<p>other',
    '<ul><li style="display:none">WORD<li>other</ul>',
    '<p><b style="display:none">other<p>WORD',
    '<div style="display:none"/>WORD',
    '<div style="display:none"></span>WORD',
    '<table><tr style="display:none"><td>WORD<tr><td>other</table>',
    '<table bgcolor="#003366"><tr><td><font color="003366">WORD</font></table>',
    '<body bgcolor="black">WORD',
    '<font color="#FFFFF9">WORD</font>',
    '<html style="background:#036"><p style="color:#036">WORD',
    "<p hidden>WORD</p>",
    "<template>WORD</template>",
    "<template><template></template><p>WORD</p></template>",
    "<dialog>WORD</dialog>",
    "<video>WORD</video>",
    "<datalist><option>WORD</datalist>",
    '<svg><style>text{display:none}</style><text y="20">WORD</text></svg>',
]
NOT_FOLLOWED = [
    *styled(
        "color:oklch(1 0 0)",
        "height:0;contain:paint",
        "color:#fff;position:absolute",
        "mask:linear-gradient(#0000 0 0)",
    ),
    *ruled("@supports (display:block){.a{display:none}}", "@layer x{.a{display:none}}", ".outer{.a{display:none}}"),
    *styled("--x:none;display:var(--x)", "font-size:calc(1px - 1px)", "clip-path:circle(0)", "translate:-9999px"),
    *ruled("@media (min-width:1px){.a{display:none}}", "p:not(.x){display:none}", "body div p{display:none}"),
    '<p>WORD</p><div style="position:absolute;inset:0;background:#fff"></div>',
    "<details>WORD</details>",
]
NOT_TEXT = [
    "<title>WORD</title>",
    "<script>WORD</script>",
    "<!-- WORD -->",
    "<!--[if mso]><p>WORD</p><![endif]-->",
    "<iframe>WORD</iframe>",
    "<noembed>WORD</noembed>",
    '<input type="hidden" value="WORD">',
    "<svg><desc>WORD</desc></svg>",
]
SHOWN = [
    *styled("display:none;display:block", "display:block!important;display:none", "display:none;display:initial"),
    *styled("display:none none", "display:nonesuch", "x-display:none", "mso-hide:all", "dis/**/play:none"),
    *styled("/* display:none */", "font-family:'a;display:none;'", "background:url(a;display:none;)", "display=none"),
    *styled("display:\vnone", "display:\xa0none", "display:none!ie", "display:'none'", r"display\:none"),
    *styled("display:none;all:unset", "backface-visibility:hidden", "overflow:hidden", "display:var(--missing)"),
    *styled("font-size:0;font:14px serif", "font:0", "font-size:-1px", "font-size:0.9em", "font-size:8px"),
    *styled("font-size:0;font-size:small", "font-size:0 px", "line-height:0", "font:14px/0 serif", "font-size:1vw"),
    *styled("opacity:0.8", "opacity:0.3", "opacity:0;opacity:1", "opacity:0px", "filter:alpha(opacity=0)"),
    *styled(
        "color:#ccc",
        "color:#fff;background:#004080",
        "color:#fff;background:rgb(0, 64, 128)",
        "color:#fff;color:#000",
        "color:#fffff",
        "color:yellow",
    ),
    *styled("color:#fff;background:linear-gradient(red,blue)", "color:#fff;text-shadow:0 0 2px #000"),
    *styled("color:transparent;background:linear-gradient(red,blue);-webkit-background-clip:text"),
    *styled("color:#fff;background:rgba(0,0,0,.5)", "color:#fff;box-shadow:inset 0 0 0 50px #000"),
    *styled("background:#000;background:none", "color:#fff;-webkit-text-stroke:1px #000"),
    *styled("height:0", "max-height:0", "width:0", "max-height:200px;overflow:hidden", "height:0;overflow-x:clip"),
    *styled("height:0;min-height:30px;overflow:hidden", "height:0;padding-bottom:30px;overflow:hidden"),
    *styled("height:0;overflow:hidden;overflow:visible", "line-height:0;height:30px;padding:9px;overflow:hidden"),
    *styled("height:0;overflow:hidden", "transform:scale(0)", "text-indent:-9999px", tag="span"),
    *styled("left:-9999px", "position:absolute;left:-5px", "position:absolute;left:20px", "clip:rect(0,0,0,0)"),
    *styled("margin-left:-1000px;padding-left:1000px", "margin-left:-1000px;text-indent:1000px"),
    *styled(
        "position:absolute;top:-200px;padding-top:200px", "position:absolute;left:-500px;width:900px;text-align:right"
    ),
    *styled("transform:scale(.9)", "clip-path:inset(0)", "zoom:0"),
    *nested(("font-size:0", "font-size:14px"), ("font-size:0", "font-size:1rem"), ("font-size:0", "font:9pt a")),
    *nested(("font-size:0", "font-size:medium"), ("font-size:1px", "font-size:14em"), ("font-size:0", "all:initial")),
    *nested(("visibility:hidden", "visibility:visible"), ("color:#fff", "color:#000"), ("color:#fff", "color:initial")),
    *nested(("background:#004080", "color:#fff"), ("color:#fff", "background:#004080")),
    *nested(("height:0;overflow:hidden", "position:absolute"), ("text-indent:-9999px", "text-indent:0")),
    *nested(("margin-left:-2000px", "margin-left:2000px"), ("line-height:0;overflow:hidden", "line-height:20px")),
    *nested(("position:relative;margin-top:300px", "position:absolute;top:-200px")),
    *ruled(".x{display:none}", ".a{display:none}.b{display:block}", ".a{display:block}p{display:none}"),
    *ruled("span .a{display:none}", "body>.a{display:none}", ".a+p{display:none}", ".a:hover{display:none}"),
    *ruled(".a::before{display:none}", ".a:first-child{display:none}", ".a,:nonsense{display:none}"),
    *ruled(".a,{display:none}", ".a>{display:none}", ";.a{display:none}", "}.a{display:none}", "{display:none}"),
    *ruled("/* .a{display:none} */", '.x{content:"}.a{display:none}"}', "@nonsense{.a{display:none}}"),
    *ruled("@media print{.a{display:none}}", "@media (max-width:1px){.a{display:none}}"),
    *ruled("@media (max-width:600px){.a{display:none}}", "@media (min-width:601px){.a{display:none}}"),
    *ruled(".a{display:none}@media only screen and (max-width:480px){.a{display:block!important}}"),
    *ruled(".a{display:none}@media (prefers-color-scheme:dark){.a{display:block}}"),
    *ruled(".a{display:none}@media (orientation:portrait){.a{display:block}}"),
    *ruled(".a{display:none}@supports (display:grid){.a{display:block}}", ".a{display:none;&.b{display:block}}"),
    *ruled(
        "@supports (nonsense:1){.a{display:none}}", ".x{.a{display:none}}", "p{display:block}@layer{.a{display:none}}"
    ),
    *ruled("@keyframes k{to{opacity:1}}.a{opacity:0;animation:k 0s forwards}", "p:lexbor-contains(a){display:none}"),
    *ruled("html{font-size:1000px}.a{font-size:.02rem}p:first-child{display:none}"),
    '<style>p{display:none}</style><p style="display:block">WORD</p>',
    '<style media="print">p{display:none}</style><p>WORD</p>',
    '<style type="text/plain">p{display:none}</style><p>WORD</p>',
    "<template><style>p{display:none}</style></template><p>WORD</p>",
    '<!doctype html><style>.A{display:none}</style><p class="a">WORD</p>',
    '<!doctype html><p style="color:ffffff;font-size:1">WORD</p>',
    '<p style="display:none">other<p>WORD',
    '<p style="display:none">other<div>WORD</div></p>',
    '<ul><li style="display:none">other<li>WORD</ul>',
    '<table><tr><td style="display:none">other<td>WORD</table>',
    '<table style="display:none">WORD<tr><td>other</table>',
    '<td style="display:none">WORD</td>',
    '<img style="display:none">WORD',
    '<table><tr><td style="height:0;overflow:hidden">WORD</table>',
    '<div style="font-size:0"><table><tr><td>WORD</table></div>',
    '<font color="white"><table><tr><td>WORD</table></font>',
    '<div style="font-size:0"><font size="2">WORD</font></div>',
    '<div style="font-size:0;color:#fff"><button>WORD</button></div>',
    '<div style="color:#fff"><a href="#top">WORD</a></div>',
    '<table><tr><td bgcolor="#004080"><font color="white">WORD</font></table>',
    '<div bgcolor="black">WORD</div>',
    '<span color="white">WORD</span>',
    '<font size="0">WORD</font>',
    '<div style="background:#000;height:50px"></div><p style="color:#fff;margin-top:-30px">WORD</p>',
    '<div style="background:#000;height:50px"></div><p style="color:#fff;position:absolute;top:0">WORD</p>',
    '<div style="background:#000;height:50px"></div><p style="color:#fff;position:relative;top:-50px">WORD</p>',
    '<p hidden style="display:block">WORD</p>',
    '<p aria-hidden="true" title="display:none">WORD</p>',
    "<noscript>WORD</noscript>",
    "<!--[if !mso]><!--><p>WORD</p><!--<![endif]-->",
    "<dialog open>WORD</dialog>",
    "<textarea>WORD</textarea>",
    "<select><option>WORD</select>",
    '<input type="submit" value="WORD">',
    "<head>WORD</head>",
    "</body></html>WORD",
    '<div><template shadowrootmode="open">WORD</template></div>',
    '<svg><text y="20">WORD</text></svg>',
    '<svg viewBox="0 0 10 3"><text y="2" font-size="1">WORD</text></svg>',
]


@pytest.fixture(scope="module")
def is_visible():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=[NO_HOSTS])
        pages = []
        for width, height, scheme in SCREENS:
            size = {"width": width, "height": height}
            pages.append(browser.new_page(viewport=size, color_scheme=scheme, java_script_enabled=False, offline=True))
            pages[-1].route("**/*", lambda route: route.abort())

        def picture(page, markup):
            page.set_content(markup)
            return Image.open(io.BytesIO(page.screenshot(clip={"x": 0, "y": 0, "width": 1280, "height": 400}))).convert(
                "RGB"
            )

        def shows(page, markup):
            pictures = [picture(page, markup.replace("WORD", word)) for word in (WORD, WORD[::-1])]
            if "<body" in markup:  # Its colours would outlast it, but a new document each time is slow.
                page.goto("about:blank")
            return max(most for _, most in ImageChops.difference(*pictures).getextrema()) > NOTICED

        yield lambda markup: any(shows(page, markup) for page in (pages if "media" in markup else pages[:1]))


def read(markup):
    return read_page(markup.replace("WORD", WORD), Budget())


@pytest.mark.parametrize("markup", HIDDEN)
def test_hidden_text_gives_no_words_but_is_noted(markup, is_visible):
    assert not is_visible(markup)
    assert WORD not in read(markup).text
    assert read(markup).has_hidden_text


@pytest.mark.parametrize("markup", NOT_TEXT)
def test_what_is_never_text_is_not_noted_as_hidden(markup, is_visible):
    assert not is_visible(markup)
    assert read(markup)[::3] == ("", False)


@pytest.mark.parametrize("markup", SHOWN)
def test_visible_text_is_read(markup, is_visible):
    assert is_visible(markup)
    assert WORD in read(markup).text


@pytest.mark.parametrize("markup", NOT_FOLLOWED)
def test_text_hidden_in_a_way_that_is_not_followed_is_read(markup, is_visible):
    assert not is_visible(markup)
    assert WORD in read(markup).text
