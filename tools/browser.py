"""Finds a browser for the site's tests and screenshots."""

import os
import shutil

_CANDIDATES = (
    "chromium",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"%ProgramFiles%\Google\Chrome\Application\chrome.exe",
    r"%ProgramFiles(x86)%\Microsoft\Edge\Application\msedge.exe",
)
BROWSER = next(filter(None, (shutil.which(os.path.expandvars(c)) for c in _CANDIDATES)), None)
DESKTOP, PHONE = {"width": 1300, "height": 900}, {"width": 375, "height": 720}
