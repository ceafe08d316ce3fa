"""Headless Chromium, driven through its DevTools protocol on a pipe: no port is opened, and no driver is needed."""

import base64
import json
import os
import subprocess
from contextlib import contextmanager
from itertools import count

_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server --remote-debugging-pipe"""
_NO_NAMES = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
_KEYS = {"Tab": (9, ""), "Enter": (13, "\r"), "ArrowDown": (40, ""), " ": (32, " ")}


@contextmanager
def chromium(program, folder):
    flags = [*_FLAGS.split(), _NO_NAMES, f"--user-data-dir={folder}/profile", *["--no-sandbox"] * (os.geteuid() == 0)]
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Page(process, folder / "downloads")
        finally:
            process.stdin.close()  # which ends it
            try:
                process.wait(20)
            finally:
                process.kill()


class Page:
    def __init__(self, process, downloads):
        self._process, self._ids, self._buffer, self._session = process, count(1), b"", {}
        self.events, self.downloads = [], downloads
        self.call("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(downloads), eventsEnabled=True)
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self.call(f"{domain}.enable")
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)
        self.resize(1200, 800)

    def _next(self):
        while b"\0" not in self._buffer:
            more = self._process.stdout.read1()
            assert more, "Chromium has ended"
            self._buffer += more
        text, _, self._buffer = self._buffer.partition(b"\0")
        if "method" in (message := json.loads(text)):
            self.events.append(message)
        return message

    def call(self, method, **parameters):
        request = {"id": next(self._ids), "method": method, "params": parameters, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        self._process.stdin.flush()
        while (message := self._next()).get("id") != request["id"]:
            pass
        assert "error" not in message, message
        return message["result"]

    def seen(self, method, since=0):
        return [each["params"] for each in self.events[since:] if each["method"] == method]

    @contextmanager
    def until(self, method="Page.loadEventFired", **wanted):
        since = len(self.events)
        yield
        while not any(wanted.items() <= each.items() for each in self.seen(method, since)):
            self._next()

    def value(self, expression):
        found = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in found, found
        return found["result"].get("value")

    def of(self, selector, what="innerText"):
        return self.value(f"document.querySelector({json.dumps(selector)}).{what}")

    def all(self, selector, what="innerText"):
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(each => each.{what})")

    def go(self, address):
        with self.until():
            self.call("Page.navigate", url=address)

    def press(self, *keys):
        for key in keys:
            code, text = _KEYS[key]
            for kind in ("keyDown", "keyUp"):
                self.call("Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=code, text=text)

    def tab_to(self, selector):
        for _ in range(80):
            if self.value(f"document.activeElement.matches({json.dumps(selector)})"):
                return
            self.press("Tab")
        raise AssertionError(f"the keyboard does not reach {selector}")

    def type(self, selector, text):
        self.tab_to(selector)
        self.of(selector, "select()")
        self.call("Input.insertText", text=text)

    def choose(self, selector, value):
        self.of(selector, f"value = {json.dumps(value)}")
        self.of(selector, "dispatchEvent(new Event('change', {bubbles: true}))")

    def upload(self, selector, path):
        element = self.call("Runtime.evaluate", expression=f"document.querySelector({json.dumps(selector)})")
        self.call("DOM.setFileInputFiles", files=[str(path)], objectId=element["result"]["objectId"])

    def _click(self, text):
        self.value(f"[...document.querySelectorAll('a, button')].find(x => x.innerText == {json.dumps(text)}).click()")

    def follow(self, text):
        with self.until():
            self._click(text)

    def post(self, text):
        """Press a button of the form that the page's script sends, and wait for what comes of it."""
        self._click(text)
        self.wait_for("!document.body.classList.contains('busy')")

    def wait_for(self, condition):
        self.value(f"new Promise(done => setInterval(() => ({condition}) && done(), 10))")

    def download(self, text):
        with self.until("Browser.downloadProgress", state="completed"):
            self._click(text)
        self.downloaded = self.seen("Browser.downloadWillBegin")[-1]["suggestedFilename"]
        file = self.downloads / self.downloaded
        content = file.read_bytes()
        file.unlink()
        return content

    def resize(self, width, height):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)

    def prefer(self, scheme):
        self.call("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])

    def printed(self):
        return base64.b64decode(self.call("Page.printToPDF")["data"])
