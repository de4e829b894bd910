"""Makes the requests that the page does."""

import html
import json
import re
import time
from collections import defaultdict
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

from afeg.campaign.events import Entry
from afeg.campaign.places import Place
from afeg.campaign.store import CampaignFile

FIXTURES = Path(__file__).parents[2] / "fixtures"
FILES = FIXTURES / "people.csv", FIXTURES / "contacts.csv"
MODEL = FIXTURES / "model-1.json"


def answers(markup, *starts):
    fields = {}
    for question, start in zip(re.findall("<fieldset.*?</fieldset>", markup, re.DOTALL), starts, strict=True):
        choices = re.findall(r'name="(\w+)" value="(\d+)".*?> (.*?)</label>', question)
        fields |= next({name: place} for name, place, label in choices if html.unescape(label).startswith(start))
    return fields


class Client:
    def __init__(self, address, campaign):
        parts = urlsplit(address)
        self.address, self.campaign, self.port, self.author = address, campaign, parts.port, ""
        self.origin, self.token = f"http://{parts.netloc}", parse_qs(parts.query)["token"][0]

    def request(self, path, body=None, headers=(), **query):
        connection = HTTPConnection("127.0.0.1", self.port)
        try:
            address = f"/{path}?{urlencode({'token': self.token, 'author': self.author} | query)}"
            connection.request("GET" if body is None else "POST", address, body, dict(headers))
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def get(self, path, **query):
        status, _, content = self.request(path, **query)
        assert status == 200, content
        return json.loads(content)

    def post(self, path, **fields):
        status, _, content = self.request(path, json.dumps(fields))
        assert status == 200, content
        return json.loads(content)

    def refusal(self, path, **fields):
        status, _, content = self.request(path, json.dumps(fields))
        assert status == 400, content
        return json.loads(content)["error"]

    def upload_refusal(self, path, files):
        return self.upload(path, files, expected=400)["error"]

    def upload(self, path, files, expected=200, **fields):
        header = json.dumps(fields | {"files": [{"name": name, "size": len(data)} for name, data in files.items()]})
        status, _, content = self.request(path, b"".join([header.encode(), b"\n", *files.values()]))
        assert status == expected, content
        return json.loads(content)

    def drop(self, files, choice=None):
        """With a ``choice``, the files must raise the question that it answers."""
        self.upload("files", files)
        if choice:
            self.decide(choice)

    def deliver(self, text):
        """Drops a laboratory's file, and confirms it as it is shown."""
        files = {"lab.csv": text.encode()}
        shown = self.upload("laboratory", files)
        key = re.search(r'name="confirm" value="(\w+)"', shown["html"])[1]
        return self.upload("laboratory", files, options=shown["options"], confirm=key)

    def decide(self, choice, **fields):
        offer = re.search(r'data-offer="(\w+)"', self.get("screen", name="files")["html"])[1]
        return self.post("decide", offer=offer, choice=choice, **fields)

    def answer(self, *starts):
        """Answers each question on the form with the choice that starts so."""
        return self.post("answer", **answers(self.get("screen", name="files")["html"], *starts))

    def doubts(self, path, **fields):
        status, _, content = self.request(path, json.dumps(fields))
        assert status == 400, content
        return json.loads(content)["doubts"]

    def status_of(self, person):
        return self.get("find", text=person)["people"][0]["status"]

    def tiles(self, name):
        return dict(re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", self.get("screen", name=name)["html"]))

    def entries(self):
        return [event for event in CampaignFile(self.campaign).events() if isinstance(event.fact, Entry)]

    def html(self, name, **query):
        return self.get("screen", name=name, **query)["html"]

    def text(self, name, **query):
        return " ".join(html.unescape(re.sub("<[^>]+>", " ", self.html(name, **query))).split())

    def settle(self):
        """Waits for the model to take in every entry."""
        while self.get("status")["learning"]:
            time.sleep(0.05)

    def shown(self, **query):
        """Each person on today's list, with their chance as shown, once the background has caught up."""
        self.settle()
        markup = self.get("screen", name="today", **query)["html"].partition('id="list"')[2].partition("</ol>")[0]
        return re.findall(r'data-person="(.*?)".*?class="percent">(.*?)<', markup, re.DOTALL)

    def listed(self):
        """The same, in the newest order."""
        self.settle()
        self.post("order")
        return self.shown()

    def ids(self, **query):
        return [person for person, _ in self.shown(**query)]

    def page(self, name="today", **query):
        """The ids in each list of people on a screen, by the list's name."""
        self.settle()
        markup = self.get("screen", name=name, **query)["html"]
        lists = re.findall(
            r'<(?:section|ol) id="(due|retests|list|committed|later)"(.*?)</(?:ul|ol)>', markup, re.DOTALL
        )
        return defaultdict(list, {part: re.findall(r'<li [^>]*data-person="(.*?)"', rows) for part, rows in lists})

    def visits(self, **query):
        return [person for people in self.page(**query).values() for person in people]

    def places(self):
        return {place: self.page("everyone", place=place)["list"] for place in Place}

    def sheets(self):
        """The ids on each tracer's sheet."""
        self.settle()
        sheets = re.findall(
            r"<h2>Whom to test, [^:<]*:? ?(.*?)</h2>(.*?)</table>", self.get("screen")["html"], re.DOTALL
        )
        return {tracer: re.findall('data-printed="(.*?)"', rows) for tracer, rows in sheets}
