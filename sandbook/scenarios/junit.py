"""JUnit XML, as CI servers read it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from config.errors import BadInput

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Result:
    group: str
    name: str
    seconds: float
    failure: str = ""
    skipped: str = ""
    details: str = ""


def printable(text: str) -> str:
    """With an escape for each character that XML forbids or a terminal would obey."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def write_junit(path: Path, suite_name: str, results: Sequence[Result]) -> None:
    totals = {
        "name": printable(suite_name),
        "tests": str(len(results)),
        "failures": str(sum(bool(result.failure) for result in results)),
        "errors": "0",
        "skipped": str(sum(bool(result.skipped) for result in results)),
        "time": f"{sum(result.seconds for result in results):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    for result in results:
        names = {"classname": printable(result.group), "name": printable(result.name)}
        case = ElementTree.SubElement(suite, "testcase", names, time=f"{result.seconds:.3f}")
        if result.failure:
            ElementTree.SubElement(case, "failure", message=printable(result.failure)).text = printable(result.details)
        elif result.skipped:
            ElementTree.SubElement(case, "skipped", message=printable(result.skipped))
        elif result.details:
            ElementTree.SubElement(case, "system-out").text = printable(result.details)
    ElementTree.indent(root)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}") from None
