"""One Chromium for each set of flags, shared by the tests of a process."""

import asyncio
import contextlib

QUIET = "--disable-background-networking", "--disable-component-update", "--disable-quic"


class Browsers:
    def __init__(self, playwright, path, *flags):
        self._path, self._flags, self._browsers = path, [*QUIET, *flags], {}
        self._driver = playwright.sync_playwright().start()
        self._loop = asyncio.get_running_loop()
        asyncio._set_running_loop(None)

    @contextlib.contextmanager
    def _driving(self):
        """Playwright's event loop counts as running only in here, since Django and Dask refuse to work beside one."""
        before = asyncio._get_running_loop()
        asyncio._set_running_loop(self._loop)
        try:
            yield
        finally:
            asyncio._set_running_loop(before)

    def _browser(self, flags):
        if flags not in self._browsers or not self._browsers[flags].is_connected():
            self._browsers[flags] = self._driver.chromium.launch(
                executable_path=self._path, args=[*self._flags, *flags]
            )
        return self._browsers[flags]

    @contextlib.contextmanager
    def open_page(self, address, *flags, width=390):
        with self._driving():
            browser, errors = self._browser(flags), []
            earlier = set(browser.contexts)
            try:
                page = browser.new_page(viewport={"width": width, "height": 844})
                page.on("pageerror", lambda error: errors.append(error))
                page.goto(address)
                yield page
            finally:
                for context in set(browser.contexts) - earlier:  # a test may have opened more
                    context.close()
            assert not errors

    def close(self):
        with self._driving():
            for browser in self._browsers.values():
                browser.close()
            self._driver.stop()
