import os

import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs signals, fork or file modes")
