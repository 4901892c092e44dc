"""Headless Chromium, driven by its DevTools protocol over a pipe."""

import json
import shutil
import subprocess
from contextlib import contextmanager

PROGRAM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless",
    "--no-sandbox",
    "--disable-gpu",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--hide-scrollbars",
    "--remote-debugging-pipe",
)

# Text that leaves the page or its own cell, or that lies on other text.
COLLISIONS = """(() => {
  const found = [], boxes = [], width = document.documentElement.clientWidth;
  const walker = document.createTreeWalker(document.querySelector('.rb'), NodeFilter.SHOW_TEXT);
  for (let node; node = walker.nextNode();) {
    if (!node.data.trim()) continue;
    const range = document.createRange();
    range.selectNodeContents(node);
    const cell = node.parentElement.closest('td, th, .card, .rb').getBoundingClientRect();
    for (const box of range.getClientRects()) {
      if (box.left < Math.max(cell.left, 0) - 1 || box.right > Math.min(cell.right, width) + 1)
        found.push(node.data);
      for (const [other, at] of boxes)
        if (other !== node && Math.min(box.right, at.right) - Math.max(box.left, at.left) > 1
            && Math.min(box.bottom, at.bottom) - Math.max(box.top, at.top) > 3)
          found.push(node.data + ' on ' + other.data);
      boxes.push([node, box]);
    }
  }
  return found;
})()"""


class Tab:
    def __init__(self, process):
        self.process, self.events, self.unread, self.session = process, [], b"", {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self.call(f"{domain}.enable")

    def read(self):
        while b"\0" not in self.unread:
            chunk = self.process.stdout.read1()
            assert chunk, "the browser has ended"
            self.unread += chunk
        message, _, self.unread = self.unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        message = {"id": 1, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while "id" not in (answer := self.read()):
            pass
        return answer["result"]

    def seen(self, method):
        return [each["params"] for each in self.events if each.get("method") == method]

    def value(self, script):
        return self.call("Runtime.evaluate", expression=script, returnByValue=True)["result"][
            "value"
        ]

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.value("location.protocol == 'file:' && document.readyState == 'complete'"):
            pass

    def resize(self, width, media="screen", height=800):
        self.call("Emulation.setEmulatedMedia", media=media)
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)


@contextmanager
def tab(profile):
    # The browser reads from descriptor 3, and writes to 4.
    shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
    command = [*shell, PROGRAM, *FLAGS, f"--user-data-dir={profile}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Tab(process)
        finally:
            process.terminate()
