"""One way to drive Chromium and Firefox, and the server that they read from."""

import base64
import os
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

PHONE, ZOOMED, DESK = 390, 640, 1280  # at 200%, a window of 1280 pixels is 640 wide
HELPERS = (Path(__file__).parent / "helpers.js").read_text("utf-8")
_CHROMIUM_FLAGS = """--headless --no-sandbox --disable-gpu --disable-dev-shm-usage --hide-scrollbars --disable-quic
--disable-background-networking --disable-component-update --disable-sync""".split()
_FIREFOX_OFF = """app.update.enabled app.normandy.enabled browser.region.update.enabled browser.search.update
browser.safebrowsing.malware.enabled browser.safebrowsing.phishing.enabled datareporting.policy.dataSubmissionEnabled
datareporting.healthreport.uploadEnabled extensions.update.enabled extensions.getAddons.cache.enabled
media.gmp-manager.updateEnabled network.captive-portal-service.enabled network.connectivity-service.enabled
dom.push.connection.enabled toolkit.telemetry.enabled network.proxy.failover_direct network.proxy.allow_bypass
general.smoothScroll""".split()


class _Handler(SimpleHTTPRequestHandler):
    """Serves a folder. It is the browsers' proxy too, and as that refuses everything, so nothing leaves the machine."""

    def send_head(self):
        return super().send_head() if self.path.startswith("/") else self.send_error(403)

    def end_headers(self):
        if self.path.endswith("?no-scripts"):
            self.send_header("Content-Security-Policy", "sandbox allow-same-origin")
        super().end_headers()

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(folder):
    """Gives the port."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=folder)) as server:
        server.handle_error = lambda *_: None  # a browser may hang up at any time
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
        yield server.server_port
        server.shutdown()


def _start(name, port):
    # With both paths given Selenium has nothing to fetch. These say so twice.
    os.environ.update(SE_OFFLINE="true", SE_AVOID_STATS="true")
    from selenium import webdriver

    options = webdriver.ChromeOptions() if name == "chromium" else webdriver.FirefoxOptions()
    options.enable_bidi = True
    proxy = f"127.0.0.1:{port}"
    options.proxy = webdriver.Proxy({"httpProxy": proxy, "sslProxy": proxy})
    if name == "chromium":
        options.binary_location = shutil.which("chromium")
        options.arguments.extend(_CHROMIUM_FLAGS)
        return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
    options.binary_location = shutil.which("firefox-esr")
    options.add_argument("-headless")
    options.preferences.update(dict.fromkeys(_FIREFOX_OFF, False))
    return webdriver.Firefox(options, webdriver.FirefoxService(shutil.which("geckodriver")))


class Browser:
    def __init__(self, name, port):
        self.name = name
        self.driver = _start(name, port)
        self.origin = f"http://127.0.0.1:{port}"
        self.errors = []  # that scripts threw
        self.driver.script.add_javascript_error_handler(lambda entry: self.errors.append(entry.text))

    def resize(self, width, height=900):
        size = {"width": width, "height": height}
        self.driver.browsing_context.set_viewport(context=self.driver.current_window_handle, viewport=size)

    def open(self, path, width=DESK, *, scripts=True):
        self.driver.get("about:blank")
        self.resize(width)
        self.driver.get(path if "://" in path else f"{self.origin}/{path}{'' if scripts else '?no-scripts'}")
        self.until("fontsAreLoaded()")

    def value(self, expression, *arguments):
        """Of JavaScript, which may call on helpers.js."""
        return self.driver.execute_script(f"{HELPERS}\nreturn {expression}", *arguments)

    def until(self, expression, *arguments):
        from selenium.webdriver.support.wait import WebDriverWait

        return WebDriverWait(self.driver, 20, 0.05).until(lambda _: self.value(expression, *arguments), expression)

    def find(self, selector):
        """The first that is shown, brought into view."""
        return self._in_view("shown(arguments[0])[0]", selector)

    def _in_view(self, expression, argument):
        """Material stores a scroll 100 ms later, and would take it for the place of a link that was followed sooner."""
        element = self.until(f"centred({expression})", argument)
        if "?no-scripts" not in self.driver.current_url:  # where no timer runs
            self.driver.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0], 200))")
        return element

    def count(self, selector):
        return self.value("shown(arguments[0]).length", selector)

    def follow(self, text):
        self._in_view("shown('a').find(link => link.textContent === arguments[0])", text).click()

    def go_instantly(self, *links):
        """Follows each link in turn, and holds that the theme swapped the content and loaded no page."""
        self.until("performance.getEntriesByType('resource').some(entry => entry.name.endsWith('sitemap.xml'))")
        for text in links:
            self.value("window.leftBehind = document.querySelector('article')")
            self.follow(text)
            self.until("!leftBehind.isConnected && fontsAreLoaded()")

    def actions(self, devices=None):
        from selenium.webdriver import ActionChains

        return ActionChains(self.driver, duration=0, devices=devices)

    def control(self, key):
        from selenium.webdriver import Keys

        self.actions().key_down(Keys.CONTROL).send_keys(key).key_up(Keys.CONTROL).perform()

    def drag(self, first, last):
        """With the mouse, from just inside the left edge of one element to just inside the right edge of another."""
        start, end = 2 - first.rect["width"] // 2, last.rect["width"] // 2 - 2
        self.value("getSelection().removeAllRanges()")
        pressed = self.actions().move_to_element_with_offset(first, start, 0).click_and_hold()
        pressed.move_by_offset(5, 0).move_to_element_with_offset(last, end, 0).release().perform()

    def tap(self, element):
        from selenium.webdriver.common.actions.pointer_input import PointerInput

        self.actions([PointerInput("touch", "finger")]).click(element).perform()

    def copied(self):
        """What the selection pastes as."""
        self.control("c")
        return self.pasted()

    def pasted(self):
        """What Ctrl+V puts into a text field."""
        field = self.value("textField()")
        self.control("v")
        return self.value("(arguments[0].remove(), arguments[0].value)", field)

    def faults(self, typeset="math"):
        """By the width of the window."""
        found = {}
        for width in (PHONE, ZOOMED, DESK):
            self.resize(width)
            self.until("fontsAreLoaded() && document.getAnimations().length === 0")
            found[width] = self.value("faults(arguments[0])", typeset)
        return {width: faults for width, faults in found.items() if faults}

    def pdf(self):
        return base64.b64decode(self.driver.print_page())
