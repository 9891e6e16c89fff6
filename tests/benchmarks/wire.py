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
        deltas = self._run(BackMsg())
        self.dragger = next(delta for delta in deltas if delta.new_element.bidi_component.id.endswith("dragger"))
        self.target = re.search(r'BMI cutoff.*?data-target=."(k\d+/0)', _text(deltas))[1]

    def _run(self, request):
        request.rerun_script.page_name = self.page
        self.socket.send(request.SerializeToString())
        deltas = []
        while True:
            reply = ForwardMsg.FromString(self.socket.recv(60))
            if reply.HasField("script_finished") and reply.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                return deltas
            deltas.append(reply.delta)

    def move(self, value):
        """Drags the cutoff of BMI one step, and gives all that the server answers."""
        self.sent += 1
        action = {"number": self.sent, "action": "set_cutoff", "target": self.target, "value": f"{value:g}"}
        batch = {"client": "benchmark", "number": self.sent, "actions": [action], "isDragging": True}
        request = BackMsg()
        request.rerun_script.fragment_id = self.dragger.fragment_id
        widget = self.dragger.new_element.bidi_component.id
        request.rerun_script.widget_states.widgets.add(id=widget, json_value=json.dumps({"batch": batch}))
        answer = _text(self._run(request))
        assert f"BMI &gt; {value:g}" in answer
        return answer


def _text(deltas):
    return "".join(delta.new_element.bidi_component.json for delta in deltas)
