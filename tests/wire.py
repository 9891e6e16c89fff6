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

    def __init__(self, server, page=""):
        super().__init__()
        address = server.url.replace("http", "ws") + "/_stcore/stream"
        self.socket = self.enter_context(connect(address, subprotocols=["streamlit"], max_size=None, proxy=None))
        self.url, self.page, self.client, self.sent = server.url, page, secrets.token_hex(), 0
        self._run(BackMsg())
        parts = {json.loads(part.json)["part"]: part for part in self._parts() if '"part"' in part.json[:20]}
        self.sender = parts["sender"].id
        hello = {"question": json.loads(parts["question"].json)["question"], "earlier": [], "backup": None}
        html = self._send([], hello | {"query": "", "isEntered": True})
        self.targets = list(dict.fromkeys(re.findall(r'"set_cutoff." data-target=."(k\d+/0)', html)))[1:]

    def _replies(self, request):
        self.socket.send(request.SerializeToString())
        while True:
            yield ForwardMsg.FromString(self.socket.recv(300))

    def _answer(self, request, kind):
        return next(getattr(reply, kind) for reply in self._replies(request) if reply.HasField(kind))

    def _run(self, request):
        request.rerun_script.context_info.url = self.url
        request.rerun_script.page_name, self.elements = self.page, []
        for reply in self._replies(request):
            if reply.HasField("new_session"):
                self.session_id = reply.new_session.initialize.session_id
            if reply.HasField("script_finished") and reply.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                break
            self.elements.append(reply.delta.new_element)
        return "".join(part.json for part in self._parts())

    def _parts(self):
        return [element.bidi_component for element in self.elements]

    def _widget(self, kind, label):
        return next(getattr(each, kind) for each in self.elements if getattr(each, kind).label.startswith(label))

    def _send(self, actions, hello=None):
        request, batch = BackMsg(), {"client": self.client, "number": self.sent, "actions": actions, "hello": hello}
        request.rerun_script.widget_states.widgets.add(id=self.sender, json_value=json.dumps({"batch": batch}))
        return self._run(request)

    def _connection(self):
        return contextlib.closing(http.client.HTTPConnection(urlsplit(self.url).netloc))

    def act(self, action, target="", value=""):
        self.sent += 1
        return self._send([{"number": self.sent, "action": action, "target": target, "value": value}])

    def release(self, target, value):
        """Ends a drag: the edit is sent, and a whole run answers it."""
        assert f" &gt; {value:g}" in self.act("set_cutoff", target, f"{value:g}")

    def upload(self, name, content):
        """The Data page must be open."""
        request = BackMsg(file_urls_request={"request_id": name, "file_names": [name], "session_id": self.session_id})
        (urls,) = self._answer(request, "file_urls_response").file_urls
        with self._connection() as connection:
            connection.request("GET", "/_stcore/health")
            with connection.getresponse() as health:
                health.read()
            cookie = health.headers["Set-Cookie"].partition(";")[0]
            head = f'--part\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'
            headers = {"Cookie": cookie, "X-Xsrftoken": cookie.partition("=")[2]}
            headers["Content-Type"] = "multipart/form-data; boundary=part"
            connection.request("PUT", urls.upload_url, head.encode() + content + b"\r\n--part--\r\n", headers)
            assert connection.getresponse().status == 204
        request = BackMsg()
        state = request.rerun_script.widget_states.widgets.add(id=self._widget("file_uploader", "Your data").id)
        state.file_uploader_state_value.uploaded_file_info.add(name=name, file_id=urls.file_id, file_urls=urls)
        assert name in self._run(request)

    def download(self, label, meanwhile=lambda: None):
        """The Report page must be open. ``meanwhile`` is called once the file is made, and before it is fetched."""
        file = {"file_id": self._widget("download_button", label).deferred_file_id}
        asked = {"request_id": label, "session_id": self.session_id, "deferred_file": file}
        answer = self._answer(BackMsg(backend_operation_request=asked), "backend_operation_response")
        meanwhile()
        with self._connection() as connection:
            connection.request("GET", answer.deferred_file.url)
            return connection.getresponse().read()

    def frames(self, target, values, is_urgent, has_left=lambda: False):
        """How many of them the server answers. The request is given up when the pointer ``has_left``."""
        asked = {"client": self.client, "unanswered": [], "page": "Explore", "action": "set_cutoff", "target": target}
        body = json.dumps(asked | {"values": [f"{value:g}" for value in values], "is_urgent": is_urgent})
        with self._connection() as connection:
            connection.request("POST", "/bmcm-frames", body, {"Accept-Encoding": "gzip"})
            while not select.select([connection.sock], [], [], 0.1)[0]:
                if has_left():
                    return 0
            answer = connection.getresponse()
            return len(json.loads(gzip.decompress(answer.read()))["frames"]) if answer.status == 200 else 0
