import os
import time

# Tests run two at a time, and no AWS client may look for a metadata service.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
# A developer's own server is none of the tests' business.
os.environ.update(PERCEPTLAB_PUBLIC_URL="", PERCEPTLAB_PROXIES="", PORT="")
# Elsewhere, pictures are drawn in a process of their own, which would slow every build down.
os.environ.update(TZ="UTC", LC_ALL="C.UTF-8")
if hasattr(time, "tzset"):
    time.tzset()

import gc
import secrets
import shutil

import pytest
from hypothesis import settings
from sqlalchemy import create_engine, text

from tests.support.needs import lacking

pytest.register_assert_rewrite("tests.support.every_widget")
settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test in a browser or on PostgreSQL is slow without having to say so."""
    for item in items:
        if {"launch", "postgres_url"} & set(item.fixturenames) or "postgresql" in item.name:
            item.add_marker("slow")


def pytest_collection_finish():
    """Spare the garbage collector the imported modules, as a server does. They cost a seventh of the time."""
    gc.freeze()
    gc.set_threshold(10_000)


@pytest.fixture
def postgres_url():
    """The URL of an empty schema of this test's own, in the database PERCEPTLAB_TEST_POSTGRES_URL."""
    from server.storage.database import parse_url

    given = os.environ.get("PERCEPTLAB_TEST_POSTGRES_URL")
    if not given:
        lacking("no PostgreSQL: set PERCEPTLAB_TEST_POSTGRES_URL")
    url, schema = parse_url(given), f"test_{secrets.token_hex(6)}"
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.execute(text(f"CREATE SCHEMA {schema}"))
        own = url.set(drivername="postgresql").update_query_dict({"options": f"-csearch_path={schema}"})
        yield own.render_as_string(hide_password=False)
        connection.execute(text(f"DROP SCHEMA {schema} CASCADE"))
    engine.dispose()


@pytest.fixture(params=["sqlite", "postgresql"])
def lab(request, tmp_path):
    """An empty installation, once on each database."""
    from tests.support.lab import Lab

    lab = Lab(tmp_path, request.getfixturevalue("postgres_url") if request.param == "postgresql" else None)
    yield lab
    lab.close()


@pytest.fixture
def lite(tmp_path):
    """An empty installation on SQLite alone, for tests in which the database plays no part."""
    from tests.support.lab import Lab

    lab = Lab(tmp_path)
    yield lab
    lab.close()


@pytest.fixture(scope="session")
def launch():
    """Starts a Chromium, with any further flags and options."""
    from playwright.sync_api import sync_playwright

    names = (os.environ.get("PERCEPTLAB_TEST_CHROMIUM") or "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if not path:
        lacking("no Chromium: install it, or set PERCEPTLAB_TEST_CHROMIUM")
    # Every name but loopback's fails to resolve, so no test can reach another host.
    rules = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    with sync_playwright() as playwright:
        yield lambda *flags, **options: playwright.chromium.launch(
            executable_path=path, args=[rules, *flags], **options
        )


@pytest.fixture(scope="session")
def browser(launch):
    with launch() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """A fresh 1366×650 window. An uncaught error or a breach of the security policy fails the test."""
    context = browser.new_context(viewport={"width": 1366, "height": 650})
    context.set_default_timeout(30_000)
    errors = []
    context.on("weberror", lambda error: errors.append(error.error.message))
    context.on("console", lambda said: "Content Security Policy" in said.text and errors.append(said.text))
    yield context.new_page()
    context.close()
    assert not errors


@pytest.fixture
def unwatched(browser):
    """Like `page`, for a test in which errors and breaches are meant to happen."""
    with browser.new_context(viewport={"width": 1366, "height": 650}) as context:
        context.set_default_timeout(30_000)
        yield context.new_page()
