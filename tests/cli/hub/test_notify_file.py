import pytest

from edge_pf.cli.hub.notify_file import read_routes
from edge_pf.errors import InputError

PAGE = 'page_url = "https://hub.example.com/wind"\n'
URL = "json://ann:s3cret@127.0.0.1/s3cret"
ROUTE = f'[route.crew]\nurl = "{URL}"\n'


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "notify.toml").write_text(text, encoding="utf-8-sig")
        return read_routes(tmp_path / "notify.toml")

    return read


def test_routes_have_defaults_and_do_not_show_their_urls(read):
    crew, pager = read(PAGE + ROUTE + ROUTE.replace("crew", "pager") + 'sites = ["north"]\nleast_severity = "Critical"')
    assert (crew.sites, crew.least_severity, crew.page_url) == ((), "warning", "https://hub.example.com/wind/")
    assert (pager.sites, pager.least_severity) == (("north",), "critical") and "s3cret" not in repr(crew)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROUTE, "page_url must be"),
        (PAGE.replace("//", "//ann:s3cret@") + ROUTE, "no login in it"),
        (PAGE, "such as .route.crew."),
        (PAGE + ROUTE.replace("[route.crew]", "[[route]]"), "such as .route.crew."),
        (PAGE + ROUTE.replace(".crew", ""), "needs a name"),
        (PAGE + ROUTE.replace("json", "pigeon"), "route crew: url is not one that Apprise can use"),
        (PAGE + '[route.crew]\nurl = "slack://s3cret"', "url is not one that Apprise can use"),
        (PAGE + '[route.crew]\nurl = ["json://127.0.0.1/s3cret"]', "one URL"),
        (PAGE + ROUTE.replace('"', ""), "line 3"),
        (PAGE + ROUTE + 'sites = "north"', "must be a list"),
        (PAGE + ROUTE + 'site = ["north"]', "did you mean sites"),
        (PAGE + ROUTE + 'least_severity = "high"', "info, warning, critical"),
        (PAGE + ROUTE + f'least_severity = "{URL}"', "least_severity must be one of"),
        (PAGE + ROUTE + f'gather_s = "{URL}"', "gather_s must be a number"),
        (PAGE + ROUTE + 'repeat_s = ["s3cret"]', "repeat_s must be a number"),
        (PAGE + ROUTE + f'sites = ["{URL}"]', "route crew: a site"),
        (PAGE + ROUTE + f'"{URL}" = 1', "route crew: unknown key"),
        (PAGE + ROUTE.replace("crew", f'"{URL}"'), "a route name"),
        (PAGE + ROUTE.replace("crew", f'"{URL}"') * 2, "not valid TOML"),
    ],
)
def test_a_mistake_is_named_and_no_url_is_quoted(read, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(text)
    assert "s3cret" not in str(refusal.value)
