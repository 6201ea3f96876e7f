import os

# An index that is out of range would otherwise read other memory in silence.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")

import pytest

from helpers.desk import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
