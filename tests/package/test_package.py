import ast
import re
import shlex
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from itertools import takewhile

import pytest

import buryspam
from buryspam.commands.dispatch import parse_arguments
from support import CHECKOUT, ham, program, recipe, spam, wait_for

SOURCE = CHECKOUT / "lib/buryspam"
LAYERS = [
    {"__init__", "__main__", "cli", "api"},
    {"commands"},
    {"setup"},
    {"reports"},
    {"sorting"},
    {"learning"},
    {"delivery"},
    {"judge"},
    {"methods", "store"},
    {"folders", "phrases"},
    {"tokens", "settings"},
    {"message", "parallel"},
    {"disk", "errors", "model", "progress", "zstandard"},
]


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_public_interface(words):
    with buryspam.Filter(words) as judge:
        verdicts = [judge.classify(raw) for raw in (ham(99), spam(99))]
    assert [(verdict.status, verdict.probability) for verdict in verdicts] == [("ham", 0), ("spam", 1)]
    assert isinstance(verdicts[0], buryspam.Verdict)
    with pytest.raises(buryspam.BuryspamError, match="no word file"):
        buryspam.Filter("absent")


def test_imports_go_one_way():
    depth = {name: number for number, layer in enumerate(LAYERS) for name in layer}
    for path in SOURCE.rglob("*.py"):
        parts = path.relative_to(SOURCE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts) and node.module:
                target = node.module.partition(".")[0]
                assert depth[target] > depth[parts[0]] or depth[target] == depth[parts[0]] == 0, f"{path}: {target}"


def test_no_module_imports_itself_through_others():
    def name_of(path):
        return ".".join(part for part in path.relative_to(SOURCE.parent).with_suffix("").parts if part != "__init__")

    modules = {name_of(path): path for path in SOURCE.rglob("*.py")}
    graph = {name: set() for name in modules}
    for name, path in modules.items():
        package = name if path.name == "__init__.py" else name.rpartition(".")[0]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = resolve_name("." * node.level + (node.module or ""), package)
                graph[name] |= {full if (full := f"{base}.{each.name}") in modules else base for each in node.names}
    graph["buryspam"].clear()  # It only names the public interface, for type checkers.
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)


def test_wheel_holds_every_file_of_the_source(installed):
    [package] = installed.parents[1].glob("lib/*/site-packages/buryspam")
    wanted = [path for path in SOURCE.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    assert [path for path in wanted if not (package / path.relative_to(SOURCE)).exists()] == []
    assert (installed.parents[1] / "share/man/man1/buryspam.1").exists()


def test_pipx_installs_from_a_git_url(source, tmp_path, tool):
    repository = shutil.copytree(source, tmp_path / "repository", ignore=shutil.ignore_patterns("build", "*.egg-info"))
    git = [program("git"), "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "All"]):
        tool(*git, *arguments)
    places = {f"PIPX_{name}": str(tmp_path / name) for name in ("HOME", "BIN_DIR", "MAN_DIR")}
    tool(program("pipx"), "install", f"git+file://localhost{repository}", **places)
    assert output_of(tmp_path / "BIN_DIR/buryspam", "--version") == f"buryspam {buryspam.__version__}\n"


def test_demo_tells_its_ham_from_its_spam():
    assert re.findall(r"X-Buryspam-Status: (\w+)", output_of(CHECKOUT / "docs/demo/run")) == ["ham", "spam"]


def test_man_page_is_current():
    assert output_of(sys.executable, CHECKOUT / "docs/make-man-page") == (CHECKOUT / "docs/buryspam.1").read_text()
    assert "--spam-to DIR" in output_of(program("man"), "--ascii", "-l", CHECKOUT / "docs/buryspam.1")


def test_bash_completes_an_option(account):
    account.run("sh", "-ec", recipe("bash-completion", "docs/reference.md"))
    script = """source ~/.local/share/bash-completion/completions/buryspam
        COMP_WORDS=(buryspam --ev); COMP_CWORD=1; _shtab_buryspam; echo ${COMPREPLY[@]}"""
    assert account.run("bash", "-c", script).stdout == b"--evaluate\n"


def test_zsh_completes_an_option(account):
    account.write(".zshrc", "PS1=ready:\n")
    account.run("sh", "-ec", recipe("zsh-completion", "docs/reference.md"))
    tmux = [program("tmux"), "-S", account.home / "tmux"]
    account.environment["SHELL"] = program("zsh")
    account.run(*tmux, "new-session", "-d")
    try:
        wait_for(lambda: b"ready:" in account.run(*tmux, "capture-pane", "-p").stdout)
        account.run(*tmux, "send-keys", "buryspam --ev", "Tab")
        assert wait_for(lambda: b"--evaluate" in account.run(*tmux, "capture-pane", "-p").stdout)
    finally:
        account.run(*tmux, "kill-server")


def test_links_in_the_docs_lead_somewhere():
    for page in [CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page}: {name}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
                assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], (
                    f"{page}: {anchor}"
                )


def test_every_command_in_the_docs_is_understood():
    pages = "".join(page.read_text() for page in [CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md")])
    scripts = "".join(re.findall(r"(?s)```sh\n(.*?)```", pages)).replace("\\\n", "")
    commands = re.findall(r"(?m)^buryspam (--.*)", scripts)
    assert "--status" in commands
    for command in commands:
        words = takewhile(lambda word: word[0] not in "<>|", shlex.split(command, comments=True))
        assert parse_arguments(list(words)).mode, command
