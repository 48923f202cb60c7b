"""The operators' samples and schemas, for the tests of messages."""

from functools import cache

from lxml import etree

from tests.shared_files import shared


@cache
def _schemas():
    files = shared("public/cim/xsd").glob("*.xsd")
    return {etree.parse(file).getroot().get("targetNamespace"): file for file in files}


@cache
def _schema(namespace):
    return etree.XMLSchema(etree.parse(_schemas()[namespace]))


def assert_valid(content):
    """Hold a document against the schema of its namespace."""
    root = etree.fromstring(bytes(content))
    _schema(root.nsmap[None]).assertValid(root)


def texts(content, *path):
    """Return the text of every element at the path of local names, at any depth."""
    steps = "/".join(f"{{*}}{name}" for name in path)
    return [element.text for element in etree.fromstring(bytes(content)).iterfind(f".//{steps}")]
