"""Routes of a `Desk`, worked off on its clock by the real sender, to servers on loopback."""

from edge_pf.hub.notify.destinations.endpoint import Endpoint
from edge_pf.hub.notify.destinations.service import Destination
from edge_pf.hub.notify.notifications import Notifications
from edge_pf.hub.notify.people import PeopleRoute
from edge_pf.hub.notify.sender import Sender
from edge_pf.hub.notify.webhook import WebhookRoute

PAGE = "https://hub.example.com/"


def people_route(url, name="crew", **settings):
    return PeopleRoute(name, Destination(url), PAGE, **settings)


class _Served:
    def __init__(self, desk, route):
        self._desk, self.route = desk, route
        self.notifications = Notifications(desk.database, [route])
        self.restart()

    def restart(self):
        self.sender = Sender(self._desk.database, self.route)

    def work(self, after_s=0):
        """Let this much time pass, and send all that is then due."""
        self._desk.now_s += after_s
        while self.sender.step(self._desk.now_s):
            pass


class Hook(_Served):
    def __init__(self, desk, url):
        super().__init__(desk, WebhookRoute(Endpoint(url)))


class Crew(_Served):
    """`inbox` is a web server or a mail server."""

    def __init__(self, desk, inbox, url=None, **settings):
        self._inbox = inbox
        super().__init__(desk, people_route(url or inbox.url, **settings))

    def hears(self, after_s, restart=True):
        """The titles that are accepted once this much more time has passed."""
        before = len(self._inbox.titles())
        if restart:
            self.restart()
        self.work(after_s)
        return self._inbox.titles()[before:]
