import hashlib
import json

HEADER = "x-origin-token"
OLD = "the0old0token"
NEW = "the0new0token"


def item_of(tokens, **more):
    digests = [hashlib.sha256(token.encode()).hexdigest() for token in tokens]
    item = {"format": 1, "headerName": "X-Origin-Token", "mode": "block", "maxAgeSeconds": 30, "sha256": digests}
    return json.dumps({**item, **more})
