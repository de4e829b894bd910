"""What the page can ask for. Each handler sees one ``View``, and only one runs at a time."""

from __future__ import annotations

import traceback
from collections.abc import Awaitable, Callable
from dataclasses import asdict
from functools import partial
from importlib.resources import files

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from afeg.app import deciding, enrolling, entering, opening, team, understanding
from afeg.app.checking import DoubtfulError
from afeg.app.day import Day
from afeg.app.desk import Desk
from afeg.app.downloads import DOWNLOADS, dated_name
from afeg.app.fields import Change, Fields
from afeg.app.forms import FORMS
from afeg.app.people import card, matches
from afeg.app.screens import rendered, screen
from afeg.app.uploads import MOST_UPLOAD_BYTES, UPLOADS, uploaded
from afeg.app.wording import plain
from afeg.campaign.events import Addition, Entry
from runtime.errors import AfegError, TooLargeError
from runtime.wording import describe_bytes

MOST_FORM_BYTES = 2**20
CHANGES: dict[str, Callable[[Day, Fields], Change]] = {
    "namings": enrolling.enter_namings,
    "arrival": enrolling.enter_arrival,
    "correction": enrolling.enter_correction,
    "merger": enrolling.enter_merger,
    "interview": entering.enter_interview,
    "settle": entering.settle,
    "undo": entering.undo,
    "plan": entering.set_plan,
    "assumption": entering.assume,
    "rules": team.set_rules,
    "printed": team.commit_sheets,
    "demo": opening.open_demo,
    "nothing": opening.open_nothing,
    "decide": deciding.decide,
    "answer": opening.answer,
    "design": opening.set_design,
    "column": opening.use_column,
    "show": opening.show_column,
    "forget": opening.forget_choices,
    "swap": opening.swap_files,
    "back": deciding.go_back,
    "reading": understanding.correct_reading,
}
SCRIPTS = ("page.js", "people.js", "keys.js", "forms.js", "find.js", "files.js", "start.js")
ASSETS = {
    "app.js": ("text/javascript", ["reports/templates/network.js", *(f"app/static/{name}" for name in SCRIPTS)]),
    "app.css": ("text/css", ["reports/templates/page.css", "app/static/app.css"]),
    "icon.svg": ("image/svg+xml", ["app/static/icon.svg"]),
}
UNEXPECTED = "afeg met a fault of its own, and its window has the details. Look under Entries to see what is saved."

Handler = Callable[[Fields, bytes], Response]


def application(desk: Desk, token: str) -> Starlette:
    handlers = Handlers(desk, token)
    readers: dict[str, Handler] = {
        "status": handlers.status,
        "screen": handlers.screen,
        "person": handlers.person,
        "find": handlers.find,
        "form": handlers.form,
        "naming": handlers.naming,
        "download": handlers.download,
        "backup": handlers.backup,
    }

    def route(name: str, handler: Handler, method: str, limit: int) -> Route:
        return Route(f"/{name}", _endpoint(desk, handler, limit), methods=[method])

    return Starlette(
        routes=[
            Route("/", lambda _: HTMLResponse(rendered("shell.html", token=token, most_bytes=MOST_UPLOAD_BYTES))),
            *(Route(f"/{name}", partial(_asset, name)) for name in ASSETS),
            *(route(name, handler, "GET", 0) for name, handler in readers.items()),
            *(route(name, partial(handlers.change, name), "POST", MOST_FORM_BYTES) for name in CHANGES),
            route("result", handlers.result, "POST", MOST_FORM_BYTES),
            route("order", handlers.order, "POST", MOST_FORM_BYTES),
            *(route(name, partial(handlers.upload, name), "POST", MOST_UPLOAD_BYTES) for name in UPLOADS),
        ]
    )


class Handlers:
    """Each takes the address's fields and the request's body."""

    def __init__(self, desk: Desk, token: str) -> None:
        self._desk, self._token = desk, token

    def status(self, query: Fields, body: bytes) -> Response:
        learning = self._learning()
        return JSONResponse({"version": self._desk.view().version, "learning": learning})

    def screen(self, query: Fields, body: bytes) -> Response:
        desk, learning = self._desk, self._learning()  # asked first, so that a screen that is not learning is final
        view = desk.view()
        missing = bool(view.day.inputs and view.day.inputs.opening.watched and desk.watcher.digests is None)
        parts = screen(
            view, query, campaign=desk.file.path, token=self._token, learning=bool(learning), missing=missing
        )
        return JSONResponse({"version": view.version, "learning": learning} | parts)

    def person(self, query: Fields, body: bytes) -> Response:
        context, network = card(self._desk.view(), query.text("id"))
        return JSONResponse({"html": rendered("card.html", **context), "network": network})

    def find(self, query: Fields, body: bytes) -> Response:
        return JSONResponse({"people": matches(self._desk.view().day, query.text("text"))})

    def form(self, query: Fields, body: bytes) -> Response:
        day, kind = self._desk.view().day, query.choice("kind", FORMS)
        return JSONResponse({"html": rendered(f"forms/{kind}.html", today=day.date, **FORMS[kind](day, query))})

    def naming(self, query: Fields, body: bytes) -> Response:
        """The first app's address for that form."""
        return self.form(Fields({"kind": "naming", "person": query.text("namer")}), body)

    def download(self, query: Fields, body: bytes) -> Response:
        return _attachment(*DOWNLOADS[query.choice("what", DOWNLOADS)](self._desk.view(), query))

    def backup(self, query: Fields, body: bytes) -> Response:
        return _attachment(dated_name(self._desk.view(), "afeg-campaign", ".sqlite"), self._desk.file.backup())

    def change(self, name: str, query: Fields, body: bytes) -> Response:
        day = self._desk.view().day
        return self._recorded(day, query, CHANGES[name](day, Fields.parse(body)))

    def result(self, query: Fields, body: bytes) -> Response:
        view = self._desk.view()
        return self._recorded(view.day, query, entering.enter_outcome(view, Fields.parse(body)))

    def order(self, query: Fields, body: bytes) -> Response:
        self._desk.take_new_order()
        return JSONResponse({"message": "The list is in the new order.", "entries": []})

    def upload(self, name: str, query: Fields, body: bytes) -> Response:
        view = self._desk.view()
        answer = UPLOADS[name](view, self._desk.file, *uploaded(body))
        return self._recorded(view.day, query, answer) if isinstance(answer, Change) else JSONResponse(answer)

    def _recorded(self, day: Day, query: Fields, change: Change) -> Response:
        numbers, author = [], query.text("author") if query.text("author") in day.rules.tracers else ""
        personal = any(isinstance(fact, Entry) and not isinstance(fact, Addition) for fact in change.facts)
        if day.rules.tracers and not author and personal:
            raise AfegError('Not saved: choose your name first, under "Entering as" at the top of the page.')
        if change.facts:
            last = day.history[-1].number if day.history else 0
            numbers = self._desk.file.append(
                change.facts,
                copies=change.copies,
                unwanted=change.unwanted,
                after=last if change.exclusive else None,
                day=day.date,
                author=author,
            )
        entries = [n for n, fact in zip(numbers, change.facts, strict=True) if isinstance(fact, Entry)]
        return JSONResponse({"message": change.message, "entries": entries, "person": change.person})

    def _learning(self) -> dict[str, float | None] | None:
        progress = self._desk.progress()
        return None if progress is None else asdict(progress)


def _attachment(name: str, content: bytes) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


def _asset(name: str, request: Request) -> Response:
    kind, parts = ASSETS[name]
    return Response(b"\n".join(files("afeg").joinpath(part).read_bytes() for part in parts), media_type=kind)


def _endpoint(desk: Desk, handler: Handler, limit: int) -> Callable[[Request], Awaitable[Response]]:
    def locked(query: Fields, body: bytes) -> Response:
        with desk.lock:
            return handler(query, body)

    async def endpoint(request: Request) -> Response:
        try:
            body = await _body(request, limit)
            return await run_in_threadpool(locked, Fields(dict(request.query_params)), body)
        except AfegError as error:
            message = plain(error).encode(errors="replace").decode()
            doubts = list(map(asdict, error.doubts)) if isinstance(error, DoubtfulError) else []
            return JSONResponse({"error": message, "doubts": doubts}, 413 if isinstance(error, TooLargeError) else 400)
        except ClientDisconnect:
            return Response(status_code=400)
        except Exception:
            traceback.print_exc()
            return JSONResponse({"error": UNEXPECTED}, 500)

    return endpoint


async def _body(request: Request, limit: int) -> bytes:
    refusal = TooLargeError(
        f"That is more than the {describe_bytes(limit)} that the page takes. Name large files when you start afeg."
    )
    if int(request.headers.get("content-length", 0)) > limit:
        raise refusal
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise refusal
    return bytes(body)
