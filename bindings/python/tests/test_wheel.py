"""The versions of the wheels."""

import runpy
import unittest
from pathlib import Path


class Versions(unittest.TestCase):
    def test_what_git_describes_becomes_a_python_version(self) -> None:
        convert = runpy.run_path(str(Path(__file__).resolve().parents[1] / "wheel_backend.py"))["python_version"]
        for described, want in {
            "v1.2.3": "1.2.3", "v1.2.0-rc1": "1.2.0rc1", "v1.2.3-4-gabc1234-dirty": "1.2.3.post4+gabc1234.dirty",
            "2f26d7a": "0+2f26d7a", "1234567": "0+1234567", "devel": "0+devel",
        }.items():
            self.assertEqual(convert(described), want)
