"""The real all-MiniLM-L6-v2, which the product's own client downloads from Hugging Face, once, into `build/`."""

import json
import os
import subprocess
import sys
from functools import cache

import pytest
from filelock import FileLock

from tests.support import ROOT

HUB_CACHE = ROOT / "build" / "hub"
_DOWNLOAD = """
import sys
from pathlib import Path
from bsli.errors import EncoderUnavailable
from bsli.inference.text_encoder import SMALL_MODEL
from orchestration.stages.learning.encoders import download_model, reach_hub
try:
    reach_hub(SMALL_MODEL, 10)
    download_model(SMALL_MODEL, None, Path(sys.argv[1]))
    Path(sys.argv[1], "whole").touch()
except EncoderUnavailable as error:
    print(error)
"""


def _downloaded():
    return next(HUB_CACHE.glob("models--*/snapshots/*"), None) if (HUB_CACHE / "whole").exists() else None


@cache
def _why_not_downloaded():
    HUB_CACHE.mkdir(parents=True, exist_ok=True)
    env = os.environ | {"HF_HUB_OFFLINE": "0"} | json.loads(os.environ["TESTS_HUB_VARIABLES"])
    with FileLock(HUB_CACHE / "download.lock"):
        command = [sys.executable, "-c", _DOWNLOAD, HUB_CACHE]
        return "" if _downloaded() else subprocess.check_output(command, env=env, cwd=ROOT, text=True, timeout=900)


def minilm_folder():
    if why := _why_not_downloaded():
        pytest.skip(f"this needs the real encoder: {why}")
    return _downloaded()
