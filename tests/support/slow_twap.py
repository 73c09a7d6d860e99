"""examples/fix_twap.py, made to dawdle at random. It prints each report, less the tags of the real clock."""

import random
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))
import fix_twap

REAL_TIME = ("9", "10", "34", "52")


def dawdle():
    if random.random() < 0.1:
        time.sleep(random.expovariate(100))


class Slow(fix_twap.Client):
    def fromApp(self, message, session):
        dawdle()
        if (tags := fix_twap.tags_of(message))["35"] == "8":
            print({tag: value for tag, value in tags.items() if tag not in REAL_TIME})
        super().fromApp(message, session)

    def fromAdmin(self, message, session):
        dawdle()
        super().fromAdmin(message, session)

    def send(self, message):
        time.sleep(random.uniform(0, 0.02))
        super().send(message)


fix_twap.Client = Slow
sys.exit(fix_twap.main())
