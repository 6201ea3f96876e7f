"""What every page relies on: escaping, strict names, and the cache of compiled templates."""

import os
import tempfile

import jinja2
import pytest

from seriatim.reports.template_cache import TemplateCache
from seriatim.reports.templating import TEMPLATES, environment


def test_text_is_escaped_blanked_and_cut_even_inside_macros():
    page = environment().from_string(
        '{% from "tables.html" import lines, small, table %}'
        "{% call(row, cells) table([text], [text], stacks=true) %}{{ cells(lines([row, small(row)])) }}{% endcall %}"
    )
    shown = page.render(text='<x y="&\x1b' + "z" * 1000)
    assert shown.count("&lt;x y=&#34;&amp; " + "z" * 592 + "…") == 4  # the heading twice, and both lines
    assert "<x" not in shown


@pytest.mark.parametrize("source", ["{{ reserve }}", "{{ reserve|commas }}", "{% if reserve %}{% endif %}"])
def test_a_name_that_was_not_given_is_an_error(source):
    with pytest.raises(jinja2.UndefinedError, match="'reserve'"):
        environment().from_string(source).render()


def test_no_template_turns_escaping_off():
    sources = [path.read_text(encoding="utf-8") for path in TEMPLATES.rglob("*.html")]
    tokens = {text for source in sources for _, kind, text in environment().lex(source) if kind == "name"}
    assert "extends" in tokens
    assert not tokens & {"safe", "autoescape"}


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Renders a template as a new process would, and says whether it had to be compiled."""
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))

    def render(text="Reserve", settings=b""):
        made = jinja2.Environment(
            loader=jinja2.DictLoader({"page": text}), bytecode_cache=TemplateCache(tmp_path / "cache", settings)
        )
        compiled, compile_source = [], made.compile
        made.compile = lambda *args: compiled.append(args) or compile_source(*args)
        assert made.get_template("page").render() == text
        return bool(compiled)

    return render


def test_a_template_is_compiled_again_only_when_it_or_the_settings_change(compiles):
    assert [compiles(), compiles(), compiles("Benefit"), compiles("Benefit", b"new")] == [True, False, True, True]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b.replace(b"Reserve", b"Deserve")])
def test_a_damaged_cache_file_is_replaced(compiles, tmp_path, damage):
    compiles()
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_an_install_that_cannot_be_written_caches_in_the_users_folder(compiles, tmp_path):
    (tmp_path / "cache").touch()  # a file in the way stops even the superuser
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.skipif(os.name == "nt", reason="Jinja makes no folder of its own on Windows")
def test_with_nowhere_to_cache_the_page_is_still_made(compiles, tmp_path):
    (tmp_path / "cache").touch()
    (tmp_path / "temp" / f"_jinja2-cache-{os.getuid()}").touch()
    assert [compiles(), compiles()] == [True, True]
