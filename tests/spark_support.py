import shutil
from importlib.util import find_spec
from os import environ

import pytest

ABSENT = (
    "pyspark is not installed: add the `spark` extra"
    if find_spec("pyspark") is None
    else "Java is not installed: Spark needs Java 17 or later"
    if not (shutil.which("java") or environ.get("JAVA_HOME"))
    else ""
)
# In CI a missing Spark must fail, not skip.
needs_spark = pytest.mark.skipif(
    bool(ABSENT) and "SKMONITOR_NEEDS_SPARK" not in environ, reason=ABSENT
)
