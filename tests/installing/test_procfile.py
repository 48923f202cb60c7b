"""Production as docs/installing.md and docs/backup.md give it, on servers of the test's own."""

import json
import re
from types import SimpleNamespace

import psycopg
import pytest

from tests.installation import Installation, documented, new_key, procfile, visitor
from tests.market import DAY, PRICES, VOLUMES
from tests.services import Postgres, Redis, free_port, wait_until

PASSWORD = "a long and odd phrase"
PUBLIC = "https://kvart.example"


class Site(Installation):
    """Called as its proxy would call it. The commands run as the owner of the tables."""

    def __init__(self, folder, postgres, redis, database, key):
        lines = documented("installing.md", "The settings").splitlines()
        own = {
            "DATABASE_URL": postgres.url(database).replace("postgres@", "kvart@"),
            "REDIS_URL": redis.url,
            "KVART_SECRET_KEY": key,
            "KVART_DATA": folder / "data",
            "KVART_ATTACHMENTS": folder / "attachments",
            "KVART_MAIL_HOST": "",
            "KVART_WORKERS": 1,
            "WEB_CONCURRENCY": 1,
            "PORT": free_port(),
        }
        super().__init__(folder, **dict(line.split("=") for line in lines) | own)
        self.variables["PATH"] = f"{postgres.programs}:{self.variables['PATH']}"

    def call(self, method, path, headers=(), **more):
        proxied = {"Host": "kvart.example", "X-Forwarded-Proto": "https", "Origin": PUBLIC}
        proxied |= {"X-Forwarded-For": "127.0.0.1", **dict(headers)}
        url = f"http://127.0.0.1:{self.variables['PORT']}{path}"
        with visitor() as proxy:
            return proxy.request(method, url, headers=proxied, allow_redirects=False, **more)

    def api(self, token, path, method="GET", **more):
        answer = self.call(method, f"/api/v1/{path}", {"Authorization": f"Bearer {token}"}, **more)
        assert answer.ok, answer.text
        return answer


class Browser:
    """Keeps the secure cookies, which a client of plain HTTP would not send back."""

    def __init__(self, site):
        self.site, self.cookies = site, {}

    def open(self, path, **form):
        data = form and form | {"csrfmiddlewaretoken": self.cookies["csrftoken"]}
        answer = self.site.call("POST" if form else "GET", path, cookies=self.cookies, data=data)
        assert answer.ok and all(cookie.secure for cookie in answer.cookies), answer.text
        self.cookies |= answer.cookies.get_dict()
        self.path = path
        return self.open(answer.headers["Location"]) if answer.is_redirect else answer


def run_sql(url, heading):
    with psycopg.connect(url, autocommit=True) as server:
        for statement in documented("installing.md", heading).splitlines():
            server.execute(statement)


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    with Postgres() as postgres, Redis() as redis:
        servers = {"postgres": postgres, "redis": redis, "key": new_key()}
        site = Site(tmp_path_factory.mktemp("live"), database="kvart", **servers)
        run_sql(postgres.url(), "The database")
        # Whatever today is, nothing falls due. The deployment checks have a test of their own.
        commands = documented("installing.md", "The TSO").replace("2027-03-01", "2099-01-01")
        printed = site.run(commands.replace("kvart check --deploy\n", ""))
        run_sql(postgres.url("kvart"), "A role that cannot drop the triggers")
        history = json.loads(
            site.python("from tests.installing.history import write_history\nwrite_history()")
        )
        narrow = site.variables["DATABASE_URL"].replace("kvart@", "kvart_site@")
        start = f"env DATABASE_URL={narrow} {documented('installing.md', 'The processes')}"
        with site.serving(start, until="/healthz?strict") as honcho:
            yield SimpleNamespace(
                site=site,
                servers=servers,
                printed=printed,
                narrow=narrow,
                log=honcho.log,
                **history,
            )
            # Before the stop: honcho signals the worker's children too, and so may cut a tick off.
            assert "Traceback" not in (log := honcho.log.read_text()), log


def test_the_administrator_signs_in_through_the_printed_link(live):
    browser = Browser(live.site)
    browser.open(re.search(f"{PUBLIC}(/accounts/\\S+)", live.printed)[1])
    browser.open(browser.path, password1=PASSWORD, password2=PASSWORD)
    browser.open("/accounts/login/")
    home = browser.open("/accounts/login/", login="admin@example.org", password=PASSWORD)
    assert "Example Grid" in home.text and "Invite a colleague" in home.text
    assert "default-src 'none'" in home.headers["Content-Security-Policy"]
    assert browser.open(re.search(r"/static/\S+\.css", home.text)[0]).content


def test_nothing_of_the_demo_is_served(live):
    assert "/sandbox/" not in live.site.call("GET", "/accounts/login/").text
    staff = {"Authorization": f"Bearer {live.token}"}
    paths = ("/sandbox/", "/sandbox/inbox/", "/sandbox/sign-in/se/", "/api/v1/sandbox/clock/")
    assert [live.site.call("GET", path, staff).status_code for path in paths] == [404] * 4


def test_the_worker_imports_and_settles_a_day(live):
    def api(*arguments, **more):
        return live.site.api(live.token, *arguments, **more).json()

    def after(state, path):
        return wait_until(lambda: (job := api(path))["state"] != state and job, path)

    texts = (PRICES | VOLUMES).items()
    files = [("files", (f"{name}.csv", text.replace("SE3", "NO1"))) for name, text in texts]
    upload = f"imports/{api('imports/', 'POST', files=files)['id']}/"
    assert after("checking", upload)["state"] == "ready"
    api(f"{upload}confirm/", "POST", json={"accept": True})
    assert after("applying", upload)["state"] == "applied"
    run = api("runs/", "POST", json={"day": str(DAY)})
    assert after("running", f"runs/{run['id']}/")["state"] == "done"
    statement = min(
        api(f"statements/?first_day={DAY}&last_day={DAY}")["results"], key=lambda one: one["party"]
    )
    lines = api(f"statements/{statement['id']}/lines/")["results"]
    assert "-80.00" in [line["amount"] for line in lines]


def test_the_processes_role_cannot_lift_the_guard(live):
    with psycopg.connect(live.narrow, autocommit=True) as database:
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            database.execute("ALTER TABLE core_auditentry DISABLE TRIGGER USER")
        with pytest.raises(psycopg.IntegrityError):
            database.execute("DELETE FROM core_auditentry")


def test_web_server_and_worker_log_json_without_secrets(live):
    log = live.log.read_text()
    lines = re.findall(r"(?m)^\S+ (web|worker)\.1 +\| (\{.*)$", log)
    loggers = {(process, json.loads(line)["logger"]) for process, line in lines}
    assert {("web", "gunicorn.error"), ("worker", "portal.monitoring.tracing")} <= loggers
    assert not any(secret in log for secret in (live.token, live.servers["key"], PASSWORD))


def test_a_backup_of_a_running_installation_is_restored_elsewhere(live, tmp_path):
    def records(site):
        return {name: site.api(live.token, path).content for name, path in live.paths.items()}

    def add_party(site, name):
        return site.api(live.token, "parties/", "POST", json={"name": name, "roles": ["brp"]})

    before = records(live.site)
    last_id = add_party(live.site, "Before AS").json()["id"]
    live.site.run(documented("backup.md", "Backing up"))
    add_party(live.site, "After AS")

    copy = Site(tmp_path, database="copy", **live.servers)
    (live.site.folder / "backup").rename(tmp_path / "backup")
    with psycopg.connect(live.servers["postgres"].url(), autocommit=True) as server:
        server.execute("CREATE DATABASE copy OWNER kvart")
    restore = documented("backup.md", "Restoring")
    assert "Files whole in the storage: 1. In the database: 0." in copy.run(restore)
    assert "already exists" in copy.attempt(restore).stderr

    with copy.serving(procfile()["web"], until="/healthz"):
        assert records(copy) == before and before["attachment"] == b"%PDF\xff\0"
        names = {party["name"] for party in copy.api(live.token, "parties/").json()["results"]}
        assert "Before AS" in names and "After AS" not in names
        assert add_party(copy, "Restored AS").json()["id"] > last_id
    with (
        psycopg.connect(copy.variables["DATABASE_URL"]) as database,
        pytest.raises(psycopg.IntegrityError),
    ):
        database.execute("DELETE FROM core_auditentry")
