import json
from typing import IO, Any

from django.conf import settings
from django.utils.translation import gettext as _
from rest_framework.exceptions import ParseError
from rest_framework.parsers import BaseParser


class JsonParser(BaseParser):
    """Reads a JSON object of bounded size and depth."""

    media_type = "application/json"

    def parse(self, stream: IO[bytes], media_type: Any = None, parser_context: Any = None) -> Any:
        limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        if len(content := stream.read(limit + 1)) > limit:
            raise ParseError(_("A JSON body may hold %(limit)d bytes.") % {"limit": limit})
        try:
            body = json.loads(content)
            # Half a surrogate pair parses, but can be neither stored nor quoted in an answer.
            json.dumps(body, ensure_ascii=False, allow_nan=False).encode()
        except (ValueError, RecursionError) as error:
            raise ParseError(_("The body is not valid JSON: %(why)s") % {"why": error}) from error
        if not isinstance(body, dict):
            raise ParseError(_("Send a JSON object."))
        return body
