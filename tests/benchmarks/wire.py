"""A visitor who speaks to the server as the page does, and so spares the time that a browser takes to paint."""

import contextlib
import json
import re

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect


class WireVisitor(contextlib.ExitStack):
    def __init__(self, server, page=""):
        super().__init__()
        address = server.url.replace("http", "ws") + "/_stcore/stream"
        self.socket = self.enter_context(connect(address, subprotocols=["streamlit"], max_size=None, proxy=None))
        self.page, self.sent = page, 0
        parts = self._run(BackMsg())
        self.sender = next(part.id for part in parts if part.id.endswith("sender"))
        self.target = re.search(r'BMI cutoff.*?data-target=."(k\d+/0)', "".join(part.json for part in parts))[1]

    def _run(self, request):
        request.rerun_script.page_name = self.page
        self.socket.send(request.SerializeToString())
        parts = []
        while (reply := ForwardMsg.FromString(self.socket.recv(60))).WhichOneof("type") != "script_finished":
            parts.append(reply.delta.new_element.bidi_component)
        return parts

    def move(self, value, is_dragging=False):
        """Sets the cutoff of BMI, and gives all that the server answers."""
        self.sent += 1
        action = {"number": self.sent, "action": "set_cutoff", "target": self.target, "value": f"{value:g}"}
        request = BackMsg()
        batch = json.dumps({"batch": {"client": "benchmark", "actions": [action], "isDragging": is_dragging}})
        request.rerun_script.widget_states.widgets.add(id=self.sender, json_value=batch)
        answer = "".join(part.json for part in self._run(request))
        assert f"BMI &gt; {value:g}" in answer
        return answer
