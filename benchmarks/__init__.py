"""Speed and accuracy beside the alternatives. docs/performance.md has the method."""

import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
