"""A visitor who speaks to the server as the page does, and so spares the time that a browser takes to paint."""

import contextlib
import gzip
import http.client
import json
import re
import secrets
import select
from urllib.parse import urlsplit

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect


class WireVisitor(contextlib.ExitStack):
    """``targets`` are those of the cutoffs of Age, BMI and MAP."""

    def __init__(self, server):
        super().__init__()
        address = server.url.replace("http", "ws") + "/_stcore/stream"
        self.socket = self.enter_context(connect(address, subprotocols=["streamlit"], max_size=None, proxy=None))
        self.url, self.client, self.sent = server.url, secrets.token_hex(), 0
        parts = {json.loads(part.json)["part"]: part for part in self._run(BackMsg()) if '"part"' in part.json[:20]}
        self.sender = parts["sender"].id
        hello = {"question": json.loads(parts["question"].json)["question"], "earlier": [], "backup": None}
        page = self._send([], hello | {"query": "", "isEntered": True})
        self.targets = list(dict.fromkeys(re.findall(r'"set_cutoff." data-target=."(k\d+/0)', page)))[1:]

    def _run(self, request):
        request.rerun_script.context_info.url = self.url
        self.socket.send(request.SerializeToString())
        parts = []
        while True:
            reply = ForwardMsg.FromString(self.socket.recv(60))
            if reply.HasField("script_finished") and reply.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                return parts
            parts.append(reply.delta.new_element.bidi_component)

    def _send(self, actions, hello=None):
        request, batch = BackMsg(), {"client": self.client, "number": self.sent, "actions": actions, "hello": hello}
        request.rerun_script.widget_states.widgets.add(id=self.sender, json_value=json.dumps({"batch": batch}))
        return "".join(part.json for part in self._run(request))

    def release(self, target, value):
        """Ends a drag: the edit is sent, and a whole run answers it."""
        self.sent += 1
        answer = self._send([{"number": self.sent, "action": "set_cutoff", "target": target, "value": f"{value:g}"}])
        assert f" &gt; {value:g}" in answer

    def frames(self, target, values, is_urgent, has_left=lambda: False):
        """How many of them the server answers. The request is given up when the pointer ``has_left``."""
        wish = {"client": self.client, "unanswered": [], "page": "Explore", "action": "set_cutoff", "target": target}
        body = json.dumps(wish | {"values": [f"{value:g}" for value in values], "is_urgent": is_urgent})
        with contextlib.closing(http.client.HTTPConnection(urlsplit(self.url).netloc)) as connection:
            connection.request("POST", "/bmcm-frames", body, {"Accept-Encoding": "gzip"})
            while not select.select([connection.sock], [], [], 0.1)[0]:
                if has_left():
                    return 0
            return len(json.loads(gzip.decompress(connection.getresponse().read()))["frames"])
