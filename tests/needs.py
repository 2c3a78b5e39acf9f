"""Skipping a test whose tool is missing, except where all tools are meant to be there."""

import os

import pytest


def need(found, what):
    if not found:
        (pytest.fail if os.environ.get("BIGM_TEST_ALL") else pytest.skip)(f"needs {what}")
    return found
