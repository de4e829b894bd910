"""Someone at the page, with a keyboard, a finger or a mouse."""

import os
from pathlib import Path

import pytest
from axe_playwright_python.base import AXE_SCRIPT

DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


# The serious faults that axe-core finds, with the first element of each.
AXE = """async () => (await axe.run({resultTypes: ["violations"]})).violations
    .filter(({impact}) => ["serious", "critical"].includes(impact))
    .map(({id, nodes}) => `${id}: ${nodes[0].html}`)"""

TOO_WIDE = """[...document.querySelectorAll("html, dialog[open], #tabs")]
    .filter((part) => part.scrollWidth > part.clientWidth).map((part) => part.tagName)"""
PHONE = {"width": 360, "height": 740}


class Hands:
    def __init__(self, page):
        self.page = page

    def wait(self):
        self.page.wait_for_selector("#screen:not([aria-busy])", state="attached")
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def chosen(self):
        return self.page.get_attribute(".chosen", "data-person")

    def listed(self):
        return self.page.locator("#list .id").all_inner_texts()

    def names(self, within="#list"):
        return self.page.locator(f"{within} .name").all_inner_texts()

    def said(self):
        return self.page.inner_text("#message")

    def tiles(self):
        return dict(zip(*(self.page.locator(f"#tiles {part}").all_inner_texts() for part in ("dt", "dd")), strict=True))

    def drop(self, files):
        self.page.evaluate(DROP, list(map(list, files.items())))
        self.wait()

    def fill(self, scope, **values):
        """A double underscore in a field's name stands for a point."""
        for name, value in values.items():
            self.page.fill(f'{scope} [name="{name.replace("__", ".")}"]', str(value))

    def settle(self):
        """Waits until the page shows the chances that follow from every entry."""
        self.page.wait_for_selector("#learning", state="hidden")
        self.wait()

    def inspect(self, name):
        """axe-core must find nothing serious. A picture is kept in the folder that AFEG_PICTURES names, if any."""
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE_SCRIPT)
        faults = self.page.evaluate(AXE)
        assert not faults, faults
        self.look(name)

    def look(self, name):
        wide = self.page.evaluate(TOO_WIDE)
        if folder := os.environ.get("AFEG_PICTURES"):
            path = Path(folder, f"{name}-{self.page.viewport_size['width']}.png")
            self.page.screenshot(path=path, full_page=not self.page.is_visible("#dialog"))
        assert not wide, f"{name}: {wide} scrolls sideways"

    def open(self, screen):
        self.use(f"#tab-{screen}")
        self.page.wait_for_selector(f"#tab-{screen}[aria-current]")
        self.wait()


class Keyboard(Hands):
    """Never touches the mouse, and reaches each control with Tab."""

    def reach(self, selector):
        target = self.page.wait_for_selector(selector)
        for _ in range(90):
            place = target.evaluate("target => target.compareDocumentPosition(document.activeElement)")
            if place == 0:
                return
            self.page.keyboard.press("Shift+Tab" if place & 4 else "Tab")
        pytest.fail(f"Tab does not reach {selector}")

    def press(self, key):
        self.page.keyboard.press(key)
        self.wait()

    def use(self, selector):
        self.reach(selector)
        self.press("Enter")

    def type(self, selector, text):
        self.reach(selector)
        self.page.keyboard.type(text)

    pick = type

    def mark(self, status):
        person = self.chosen()
        for _ in range(8):
            self.page.keyboard.press("ArrowRight")
            if (
                self.page.evaluate("document.activeElement.dataset.mark ?? document.activeElement.dataset.form")
                == status
            ):
                self.press("Enter")
                return person
        pytest.fail(f"The arrow does not reach {status}")

    def next(self):
        self.press("ArrowDown")

    def find(self, text):
        self.page.keyboard.type(text)
        self.page.wait_for_selector("[data-match]")
        self.page.keyboard.press("Enter")
        self.page.wait_for_selector(".person:focus")
        self.wait()

    def undo(self):
        self.press("Control+z")

    def name(self):
        self.use("#toast-name")


class Finger(Hands):
    def look(self, name):
        """On a phone too."""
        for size in (PHONE, self.page.viewport_size):
            self.page.set_viewport_size(size)
            super().look(name)

    def use(self, selector):
        self.page.wait_for_timeout(450 * ("data-mark" in selector))  # or two taps in one spot are a double tap
        self.page.tap(selector)
        self.wait()

    def type(self, selector, text):
        self.page.tap(selector)
        self.page.keyboard.type(text)

    def pick(self, selector, text):
        self.page.select_option(selector, text)

    def mark(self, status):
        person = self.chosen()
        self.use(f'.chosen :is([data-mark="{status}"], [data-form="{status}"])')
        return person

    def next(self):
        self.use(".chosen + .person .id")

    def find(self, text):
        self.type("#find", text)
        self.page.tap("[data-match]")
        self.page.wait_for_selector(".person:focus")
        self.wait()

    def undo(self):
        self.use("#toast-undo")

    def name(self):
        self.use("#toast-name")


class Mouse(Finger):
    look = Hands.look

    def use(self, selector):
        self.page.click(selector)
        self.wait()

    def type(self, selector, text):
        self.page.click(selector)
        self.page.keyboard.type(text)

    def find(self, text):
        self.type("#find", text)
        self.page.evaluate("finding")
        self.page.click("[data-match]")
        self.page.wait_for_selector(".person:focus")
        self.wait()
