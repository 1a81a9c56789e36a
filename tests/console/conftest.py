from tests.console.browser import tab  # noqa: F401
