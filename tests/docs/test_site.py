"""The site builds cleanly, is whole, and needs no network."""

import re
from pathlib import Path
from urllib.parse import unquote

import pytest
from bs4 import BeautifulSoup

import amls_viz as av
from amls_viz import filters
from amls_viz.cli import main
from amls_viz.cli.commands import COMMANDS
from amls_viz.jobs import manual
from tools.pages import DOCS, ROOT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = manual.build(tmp_path_factory.mktemp("site"), strict=True).parent
    return {
        page: BeautifulSoup(page.read_text("utf-8"), "html.parser")
        for page in folder.rglob("*.html")
    }


def page_of(site, name):
    return next(soup for page, soup in site.items() if page.name == name)


def test_the_site_loads_only_its_own_files(site):
    loaded = {
        (page.parent, tag.get("src") or tag["href"])
        for page, soup in site.items()
        for tag in soup.select("[src], link[rel=stylesheet]")
    }
    assert len(loaded) > 20
    assert [name for at, name in loaded if not (at / unquote(name.split("?")[0])).is_file()] == []


def test_equations_are_drawn_and_pages_are_indexed(site):
    equations = page_of(site, "methods.html").select("math[display=block]")
    assert len(equations) >= 6
    assert not any("\\" in each.text for soup in site.values() for each in soup.select("math"))
    assert (
        "stockpil" in (min(site, key=lambda p: len(p.parts)).parent / "searchindex.js").read_text()
    )


def test_the_reference_has_every_public_name(site):
    found = {tag["id"] for tag in page_of(site, "api.html").select("dt[id]")}
    public = {f"{module.__name__}.{name}" for module in (av, filters) for name in module.__all__}
    assert public | {"amls_viz.Field.error", "amls_viz.filters.GridFilter.SetCellSize"} <= found


def test_the_readmes_links_lead_somewhere_and_to_every_page(site):
    links = re.findall(r"\]\(docs/([^)#]*)#?([^)]*)\)", (ROOT / "README.md").read_text("utf-8"))
    for name, anchor in links:
        assert (DOCS / name).is_file()
        assert not anchor or page_of(site, f"{Path(name).stem}.html").find(id=anchor)
    unlisted = set(DOCS.rglob("*.md")) - {DOCS / name for name, _ in links}
    assert unlisted == {DOCS / "index.md", DOCS / "api.md"}


def test_every_command_is_listed():
    page = (DOCS / "command-line.md").read_text("utf-8")
    assert [name for name in COMMANDS if f"| `amls-viz {name}" not in page] == []


@pytest.fixture
def own_pages(tmp_path, monkeypatch):
    monkeypatch.setattr(manual, "PAGES", tmp_path / "pages")
    monkeypatch.setattr(manual.platformdirs, "user_cache_path", lambda name: tmp_path / name)
    manual.PAGES.mkdir()
    (manual.PAGES / "conf.py").write_text('extensions = ["myst_parser"]')
    (manual.PAGES / "index.md").write_text("# Title\n\n[a link](absent.md)\n")


def test_a_dead_link_fails_a_strict_build(own_pages, tmp_path, capsys):
    assert main(["manual", "--out", str(tmp_path / "site"), "--strict"]) == 2
    assert "absent.md" in capsys.readouterr().err


def test_the_users_copy_is_built_once_and_opened(own_pages, monkeypatch):
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    assert main(["manual"]) == 0
    monkeypatch.setattr(manual, "build", None)
    assert opened == [manual.cached().as_uri()]
    assert "a link" in manual.cached().read_text("utf-8")
